import { codecs } from 'haversack';
import { describe, expect, test } from 'vitest';
import * as z from 'zod';
import { freezeReplica, notes, rounds, SETTLED, warnings } from './support/plain.js';
import { shop, soleProblem } from './support/shop.js';

const paths = ({ issues }) => issues.map(({ path }) => path);
const skus = ({ lines }) => lines.map(({ sku }) => sku);

/** The server answers writes as usual, but stores nothing of `field`. */
function ignore(server, field) {
  const serve = (original, request) => {
    delete request.body[field];
    return original();
  };
  return server.on(/^(PATCH|PUT|POST) orders/, serve, Infinity);
}

const SERVERS = [
  ['answers with the record', {}],
  ['answers with nothing', { api: { emptyReplies: true } }],
  ['has ETags', { api: { etags: true }, concurrency: 'etag' }],
  ['has versions', { api: { versions: true }, concurrency: { versionField: 'version' } }],
  ['takes PUT', { update: 'put' }],
];

describe.each(SERVERS)('on a server that %s', (_, options) => {
  test('an ignored field stays as it was saved and is reported, and the other fields are confirmed', async () => {
    const { server, db } = await shop(options);
    ignore(server, 'note');
    await db.orders.update(1, { note: 'Side door', title: 'Mine' });
    expect(await db.$sync.now()).toMatchObject({ pending: 1, problems: 0 });
    expect(db.$sync.status).toMatchObject({ state: 'idle', error: null });
    expect(await db.$sync.now()).toMatchObject({ pending: 0, problems: 1 });

    const problem = await soleProblem(db, 'rejected');
    expect([problem.status, paths(problem)]).toEqual([options.api?.emptyReplies ? 204 : 200, ['note']]);
    expect(await db.orders.get(1)).toMatchObject({ note: 'Side door', title: 'Mine' });
    expect(server.writes).toHaveLength(1);
    await problem.discard();
    expect(await db.orders.get(1)).toMatchObject({ note: '', title: 'Mine' });
  });

  test('a field that a create ignores is reported, and a retry does not create it again', async () => {
    const { server, db } = await shop(options);
    const mend = ignore(server, 'note');
    const { id } = await db.orders.create({ title: 'New', note: 'Side door' });
    await rounds(db, 3);
    const problem = await soleProblem(db, 'rejected');
    expect([problem.key, paths(problem), (await db.orders.get(id)).note]).toEqual([4, ['note'], 'Side door']);
    mend();
    await problem.retry();
    expect(await db.$sync.now()).toMatchObject(SETTLED);
    expect(server.all('orders').slice(3)).toMatchObject([{ note: 'Side door' }]);
  });

  test('a replica that lags costs no line, and leaves no problem', async () => {
    const { server, db } = await shop(options);
    const catchUp = freezeReplica(server, 'orders');
    if (options.concurrency === 'etag') {
      catchUp();
      await db.orders.refresh(1);
    }
    const thaw = freezeReplica(server, 'orders');
    for (const sku of ['oar', 'tar']) {
      await db.orders.update(1, (order) => void order.lines.push({ sku, quantity: 1 }));
      await rounds(db, 3);
    }
    expect(skus(await db.orders.get(1))).toEqual(['tea', 'jam', 'oar', 'tar']);
    for (const end of [thaw, catchUp]) end();
    expect(await rounds(db, 2)).toMatchObject(SETTLED);
    expect(skus(server.get('orders', 1))).toEqual(['tea', 'jam', 'oar', 'tar']);
  });
});

test('the problem outlasts a reload and a backup, and clears by itself when the value appears', async () => {
  const { server, db, open } = await shop();
  ignore(server, 'note');
  await db.orders.update(1, { note: 'Side door' });
  await rounds(db, 2);
  const restored = await open({ name: crypto.randomUUID() });
  await restored.$import(await db.$export());
  expect(await restored.orders.get(1)).toMatchObject({ note: 'Side door' });
  await db.$close();

  const again = await open();
  await soleProblem(again, 'rejected');
  server.edit('orders', 1, { note: 'Side door' });
  expect(await again.$sync.now()).toMatchObject(SETTLED);
});

test('a reply that only repeats the request is found out by the next pull', async () => {
  const { server, db } = await shop();
  server.on('PATCH orders/1', (_, { body }) => ({
    status: 200,
    body: { ...server.get('orders', 1), ...body },
  }));
  await db.orders.update(1, { note: 'Side door' });
  await rounds(db, 3);
  expect(paths(await soleProblem(db, 'rejected'))).toEqual(['note']);
});

test('a removed line that stays beside its replacement is reported, and the replacement is not sent twice', async () => {
  const { server, db } = await shop();
  const keepOmitted = (serve, { body }) => {
    const kept = server.get('orders', 1).lines.filter(({ id }) => !body.lines.some((line) => line.id === id));
    body.lines = [...kept, ...body.lines];
    return serve();
  };
  server.on('PATCH orders/1', keepOmitted);
  await db.orders.update(1, (order) => void order.lines.splice(1, 1, { sku: 'oar', quantity: 9 }));
  await rounds(db, 2);
  const problem = await soleProblem(db, 'rejected');
  expect(problem.issues).toHaveLength(1);
  expect(skus(await db.orders.get(1))).toEqual(['tea', 'oar']);
  await problem.retry();
  expect(await db.$sync.now()).toMatchObject(SETTLED);
  expect(skus(server.get('orders', 1))).toEqual(['tea', 'oar']);
});

test('a delete that is confirmed and not done keeps the record hidden, and is reported', async () => {
  const { server, db } = await shop();
  server.answer('DELETE orders/1', { status: 204 });
  await db.orders.delete(1);
  await rounds(db, 3);
  const problem = await soleProblem(db, 'rejected');
  expect([problem.status, await db.orders.get(1)]).toEqual([204, undefined]);
  await problem.discard();
  expect(await db.orders.get(1)).toMatchObject({ title: 'Order 1' });
});

test('going back to the old value is sent, though a lagging replica still shows that value', async () => {
  const { server, db } = await shop();
  const catchUp = freezeReplica(server, 'orders');
  for (const note of ['Side door', '']) {
    await db.orders.update(1, { note });
    await rounds(db, 3);
  }
  catchUp();
  expect(await rounds(db, 2)).toMatchObject(SETTLED);
  expect(server.get('orders', 1).note).toBe('');
});

test('a new record that a replica lacks is edited and deleted all the same', async () => {
  const { server, db } = await shop({ onConflict: 'mine' });
  freezeReplica(server, 'orders');
  const { id } = await db.orders.create({ title: 'New' });
  await db.$sync.now();
  await db.orders.update(id, { note: 'Side door' });
  await db.$sync.now();
  expect(server.all('orders').slice(3)).toMatchObject([{ id: 4, note: 'Side door' }]);
  await db.orders.delete(id);
  await db.$sync.now();
  expect(server.all('orders')).toHaveLength(3);
});

describe('no alarm', () => {
  const line = z.object({ id: z.int().optional(), sku: z.string() });
  test.each([
    ['trims', z.string(), 'a', ' a ', (text) => text.trim()],
    ['lowers the case', z.string(), 'a@b.c', 'A@b.c', (text) => text.toLowerCase()],
    ['rounds', z.number(), 10, 10.004, (number) => Math.round(number * 100) / 100],
    ['rounds a decimal', codecs.decimal(), '10.00', 10.004, (text) => Number(text).toFixed(2)],
    [
      'drops milliseconds',
      codecs.date(),
      '2026-01-01T10:00:00Z',
      new Date('2026-01-01T10:00:00.4Z'),
      (text) => `${text.slice(0, 19)}Z`,
    ],
    ['stores empty text as null', z.string().nullable(), null, '', (text) => text || null],
    ['recomputes', z.number(), 10, 11, () => 12],
    ['trims inside a list', z.array(z.string()), ['a'], ['a '], (list) => list.map((text) => text.trim())],
    [
      'gives every line a new id',
      z.array(line),
      [{ id: 1, sku: 'a' }],
      [{ id: 1, sku: 'a' }, { sku: 'b' }],
      (list) => list.map(({ sku }, at) => ({ id: 10 + at, sku })),
    ],
  ])('for a server that %s', async (_, field, before, saved, rewrite) => {
    for (const emptyReplies of [false, true]) {
      const { server, db } = await notes({ field }, [{ field: before }], { api: { emptyReplies } });
      server.abilities.rewrite = (record) => ({ field: rewrite(record.field) });
      await db.notes.update(1, { field: saved });
      expect(await rounds(db, 3)).toMatchObject(SETTLED);
      expect([server.writes.length, (await db.notes.get(1)).field]).toEqual([
        1,
        field.parse(server.get('notes', 1).field),
      ]);
    }
  });

  test('for a server that answers with the record as it was before', async () => {
    const { server, db } = await shop();
    const before = server.get('orders', 1);
    server.on('PATCH orders/1', (serve) => ({ ...serve(), body: before }));
    await db.orders.update(1, { note: 'Side door' });
    expect(await db.$sync.now()).toMatchObject(SETTLED);
    expect(await db.orders.get(1)).toMatchObject({ note: 'Side door' });
  });

  test('when somebody else puts the old value back', async () => {
    const { server, db } = await shop();
    await db.orders.update(1, { note: 'Side door' });
    await db.$sync.now();
    server.edit('orders', 1, { note: '' });
    expect(await db.$sync.now()).toMatchObject(SETTLED);
    expect(await db.orders.get(1)).toMatchObject({ note: '' });
  });

  test('and no more requests for a write that the reply shows', async () => {
    const { server, db } = await shop();
    await db.orders.update(1, { note: 'Side door' });
    await db.orders.delete(2);
    await rounds(db, 3, { pull: false });
    expect(server.log).toEqual(['GET orders/1', 'PATCH orders/1', 'GET orders/2', 'DELETE orders/2']);
  });
});

test('a price that stays at 20 does not pass for a rounded 19.99', async () => {
  const { server, db } = await notes({ price: z.number() }, [{ price: 20 }]);
  server.answer('PATCH notes/1', { status: 204 });
  await db.notes.update(1, { price: 19.99 });
  await rounds(db, 2);
  expect(paths(await soleProblem(db, 'rejected'))).toEqual(['price']);
});

test.each([
  ['accept', 0],
  [['note'], 0],
  [['title'], 1],
])(
  "onIgnored: %j takes the server's word for the note, or leaves a problem (%i)",
  async (onIgnored, problems) => {
    const { server, db } = await shop({ resources: { orders: { onIgnored } } });
    ignore(server, 'note');
    await db.orders.update(1, { note: 'Side door' });
    expect(await rounds(db, 2)).toMatchObject({ pending: 0, problems });
    expect((await db.orders.get(1)).note).toBe(problems ? 'Side door' : '');
  },
);

test('onIgnored refuses a path that the schema lacks', async () => {
  await expect(shop({ resources: { orders: { onIgnored: ['nope'] } } })).rejects.toThrow(
    /`onIgnored` names "nope"/,
  );
});

describe('a refusal inside a 200', () => {
  const one = (body) => {
    if (body.error) throw new Error(body.error);
    return body;
  };
  const WAYS = [
    ['needs no option if it says `success: false`', { success: false, message: 'Locked' }, {}],
    [
      'is picked out by isRefusal',
      { code: 7, message: 'Locked' },
      { isRefusal: ({ body }) => body?.code === 7 },
    ],
    ['is known by unwrap.one throwing', { error: 'Locked' }, { unwrap: { one } }],
  ];
  const WRITES = [
    ['POST orders', (db) => db.orders.create({ title: 'New' })],
    ['PATCH orders/1', (db) => db.orders.update(1, { note: 'Side door' })],
    ['DELETE orders/1', (db) => db.orders.delete(1)],
  ];

  describe.each(WAYS)('%s', (_, body, options) => {
    test.each(WRITES)('%s', async (line, save) => {
      const { server, db } = await shop(options);
      server.answer(line, { status: 200, body });
      await save(db);
      await rounds(db, 2);
      const problem = await soleProblem(db, 'rejected');
      expect(problem).toMatchObject({
        status: 200,
        body,
        issues: expect.arrayContaining([{ path: '', message: 'Locked' }]),
      });
      await problem.retry();
      expect(await db.$sync.now()).toMatchObject(SETTLED);
      expect(server.writes).toEqual([line, line]);
    });
  });

  test.each(WRITES)('is none if unwrap.one threw and a read shows that %s was done', async (line, save) => {
    const { server, db } = await shop({ unwrap: { one } });
    server.loseReply(line, { status: 200, body: { error: 'Only a warning' } });
    await save(db);
    expect(await db.$sync.now()).toMatchObject(SETTLED);
    expect(server.writes).toEqual([line]);
  });
});

test('a delete that a lagging replica hid for two rounds is no problem for long, though no list shows it', async () => {
  const { server, db } = await shop({ changedSince: { param: 'since', field: 'updatedAt' } });
  const catchUp = freezeReplica(server, 'orders');
  await db.orders.delete(1);
  await rounds(db, 3);
  await soleProblem(db, 'rejected');
  catchUp();
  expect(await db.$sync.now()).toMatchObject(SETTLED);
});

test('a key that stays in free-form JSON is reported', async () => {
  const { server, db } = await notes({ data: z.json() }, [{ data: { a: 1, b: 2 } }]);
  server.answer('PATCH notes/1', { status: 204 });
  await db.notes.update(1, { data: { a: 1 } });
  await rounds(db, 2);
  expect(paths(await soleProblem(db, 'rejected'))).toEqual(['data']);
});

test.each([0, 1])(
  'a create that is refused with `success: false` and the id %i is not taken for a record',
  async (id) => {
    const { server, db } = await shop();
    server.answer('POST orders', { status: 200, body: { success: false, id, message: 'Locked' } });
    await db.orders.create({ title: 'New' });
    await db.$sync.now();
    expect((await soleProblem(db, 'rejected')).message).toContain('Locked');
  },
);

test('a new record that goes before any read has shown it is warned of', async () => {
  const said = warnings();
  const { server, db } = await shop();
  await db.orders.create({ title: 'New' });
  await db.$sync.now();
  server.remove('orders', 4);
  await db.$sync.now();
  expect(said).toEqual([expect.stringContaining('A new record of orders has gone')]);
});

describe('what the server leaves out of a list', () => {
  const line = z.object({ id: z.int().optional(), sku: z.string(), gift: z.string().optional() });
  const noGift = (lines) => lines.map(({ gift, ...rest }) => rest);
  const [tea, oar] = [{ sku: 'tea' }, { sku: 'oar', gift: 'For Ann' }];
  describe.each([{ lines: 'id' }, {}])('with listKeys %j', (listKeys) => {
    test.each([
      ['a field of a new line', noGift, (db) => db.notes.update(1, (note) => void note.lines.push(oar))],
      ["a field of a new record's line", noGift, (db) => db.notes.create({ lines: [tea, oar] })],
      [
        'a line of a new record',
        (lines) => lines.slice(0, 1),
        (db) => db.notes.create({ lines: [tea, oar] }),
      ],
      [
        'one of two edits of a line',
        noGift,
        (db) => db.notes.update(1, (note) => void Object.assign(note.lines[0], oar)),
      ],
    ])('%s is reported', async (_, kept, save) => {
      const { server, db } = await notes({ lines: z.array(line) }, [{ lines: [tea] }], {
        model: { listKeys },
      });
      server.abilities.rewrite = ({ lines }) => ({ lines: kept(lines) });
      const { id } = await save(db);
      expect(await rounds(db, 3)).toMatchObject({ pending: 0, problems: 1 });
      expect((await db.notes.get(id)).lines.at(-1)).toMatchObject(oar);
    });
  });
});

test.each([null, ''])('text that the server turns into %j is reported', async (blank) => {
  const { server, db } = await notes({ text: z.string().nullable() }, [{ text: 'Old' }]);
  server.abilities.rewrite = () => ({ text: blank });
  await db.notes.update(1, { text: 'New' });
  await db.notes.create({ text: 'New' });
  expect(await rounds(db, 2)).toMatchObject({ pending: 0, problems: 2 });
});

test('a delete that the list has shown is not doubted when somebody creates the same record again', async () => {
  const options = { model: { keySource: 'client' }, deletedWhen: ({ gone }) => gone };
  const { server, db } = await notes(
    { id: z.string(), text: z.string() },
    [{ id: 'a', text: 'Same' }],
    options,
  );
  await db.notes.delete('a');
  await db.$sync.now();
  server.answer('GET notes', { status: 200, body: [{ id: 'a', text: 'Same', gone: true }] });
  await db.$sync.now();
  server.add('notes', { id: 'a', text: 'Same' });
  expect([await rounds(db, 3), await db.notes.count()]).toMatchObject([SETTLED, 1]);
});
