import { describe, expect, test } from 'vitest';
import * as z from 'zod';
import { notes, rounds, SETTLED } from './support/plain.js';
import { changedSince, Note, shop, soleProblem } from './support/shop.js';

const skus = ({ lines }) => lines.map(({ sku }) => sku);
const addOar = (db) => db.orders.update(1, (order) => void order.lines.push({ sku: 'oar', quantity: 1 }));

/** Changes each record in the replies to the requests that `applies` picks out. */
function reshape(server, applies, change) {
  const serve = server.serve.bind(server);
  server.serve = (request) => {
    const reply = serve(request);
    if (!applies(request) || !reply.body || reply.status >= 300) return reply;
    return { ...reply, body: Array.isArray(reply.body) ? reply.body.map(change) : change(reply.body) };
  };
}

const withoutLines = ({ lines, ...rest }) => rest;
const isList = ({ method, id }) => method === 'GET' && id === undefined;

const WRITING = [
  ['reads first', {}],
  ['has ETags', { api: { etags: true }, concurrency: 'etag' }],
  ['has versions', { api: { versions: true }, concurrency: { versionField: 'version' } }],
  ['sends PUT', { update: 'put' }],
];

describe.each(WRITING)('where a write %s', (_, options) => {
  async function expanding(more = {}) {
    const made = await shop({ ...options, params: { expand: 'lines' }, synced: false, ...more });
    reshape(made.server, ({ query }) => !query.expand, withoutLines);
    await made.db.$sync.now();
    return made;
  }

  test('lines that only the list carries survive a note and a new line', async () => {
    const { server, db } = await expanding();
    await db.orders.update(1, { note: 'Side door' });
    await db.$sync.now({ pull: false });
    expect(skus(await db.orders.get(1))).toEqual(['tea', 'jam']);
    await addOar(db);
    expect(await db.$sync.now({ pull: false })).toMatchObject(SETTLED);
    expect(skus(server.get('orders', 1))).toEqual(['tea', 'jam', 'oar']);
    expect(await rounds(db, 2)).toMatchObject(SETTLED);
  });

  test("somebody else's line that no read shows is not overwritten", async () => {
    const { server, db } = await expanding();
    server.edit('orders', 1, { lines: [...server.get('orders', 1).lines, { sku: 'tar', quantity: 1 }] });
    await db.orders.update(1, (order) => void order.lines.shift());
    expect(await db.$sync.now({ pull: false })).toMatchObject(SETTLED);
    expect(skus(server.get('orders', 1))).toEqual(['jam', 'tar']);
  });

  test('lines that nothing shows any more are not written, and the error names itemParams', async () => {
    const { server, db } = await expanding({ params: { expand: 'lines', status: 'open' } });
    server.edit('orders', 1, { status: 'shipped', lines: [{ sku: 'tar', quantity: 1 }] });
    await addOar(db);
    expect(await rounds(db, 2)).toMatchObject({ pending: 1 });
    expect([server.writes, db.$sync.status.error.message]).toEqual([
      [],
      expect.stringContaining('itemParams'),
    ]);
  });

  test('with itemParams, every request has them and no listing is needed', async () => {
    const { server, db } = await expanding({ itemParams: { expand: 'lines' } });
    server.forgetRequests();
    await addOar(db);
    expect(await db.$sync.now({ pull: false })).toMatchObject(SETTLED);
    expect(server.seen('GET orders')).toEqual([]);
    expect(new Set(server.requests.map(({ search }) => search))).toEqual(new Set(['?expand=lines']));
    expect(skus(await db.orders.get(1))).toEqual(['tea', 'jam', 'oar']);
  });

  test('lines that the list leaves out are read before one is added, and stay', async () => {
    const { server, db } = await shop({ ...options, synced: false });
    reshape(server, isList, withoutLines);
    await db.$sync.now();
    await addOar(db);
    expect(await rounds(db, 2)).toMatchObject(SETTLED);
    for (const order of [server.get('orders', 1), await db.orders.get(1)])
      expect(skus(order).sort()).toEqual(['jam', 'oar', 'tea']);

    server.edit('orders', 1, { lines: [] });
    await db.$sync.now();
    expect(skus(await db.orders.get(1))).toEqual([]);
  });
});

test('a nested field that only the list carries survives an edit of its neighbour', async () => {
  const address = z.object({ city: z.string(), gate: z.string().optional() });
  const prepare = (server) =>
    reshape(
      server,
      (request) => !isList(request),
      (note) => ({ ...note, address: { city: note.address.city } }),
    );
  const { server, db } = await notes({ address }, [{ address: { city: 'Brest', gate: '4711' } }], {
    prepare,
  });
  await db.notes.update(1, (note) => Object.assign(note.address, { city: 'Lyon' }) && undefined);
  expect(await rounds(db, 2)).toMatchObject(SETTLED);
  expect(server.get('notes', 1).address).toEqual({ city: 'Lyon', gate: '4711' });
});

test('a field that its kind of reply is known to carry is removed when it is missing', async () => {
  const { server, db } = await notes({ memo: z.string().optional() }, [{ memo: 'a' }, { memo: 'b' }]);
  for (const id of [1, 2]) await db.notes.refresh(id);
  for (const id of [1, 2]) server.edit('notes', id, { memo: undefined });
  expect((await db.notes.refresh(1)).memo).toBeUndefined();
  await db.$sync.now();
  expect((await db.notes.get(2)).memo).toBeUndefined();
});

test("a socket's message that never has lines does not take them away", async () => {
  const { server, db } = await shop();
  await db.orders.ingest(withoutLines(server.edit('orders', 1, { note: 'Theirs' })));
  expect(await db.orders.get(1)).toMatchObject({ note: 'Theirs', lines: [{ sku: 'tea' }, { sku: 'jam' }] });
});

describe('a delete', () => {
  test.each([
    [
      'an annotation',
      (request) => !isList(request),
      (order) => ({ '@odata.context': crypto.randomUUID(), ...order }),
    ],
    ['an undeclared field', (request) => !isList(request), (order) => ({ permissions: ['edit'], ...order })],
    ['the lines', isList, withoutLines],
  ])('is no conflict because only the read has %s', async (_, applies, change) => {
    const { server, db } = await shop({ synced: false });
    reshape(server, applies, change);
    await db.$sync.now();
    await db.orders.delete(1);
    expect(await db.$sync.now()).toMatchObject(SETTLED);
    expect(server.get('orders', 1)).toBeUndefined();
  });

  test('is still a conflict if somebody has filled in a field', async () => {
    const { server, db } = await shop();
    server.edit('orders', 1, { customerId: 1 });
    await db.orders.delete(1);
    await db.$sync.now({ pull: false });
    expect(await soleProblem(db, 'conflict')).toMatchObject({ paths: ['customerId'] });
  });
});

describe('a draft of an order that has left the scope', () => {
  async function shipped() {
    const made = await shop({
      resources: { orders: { params: { status: 'open' }, inScope: ({ status }) => status === 'open' } },
    });
    const draft = await made.db.orders.edit(1);
    made.server.edit('orders', 1, { status: 'shipped' });
    await made.db.$sync.now();
    expect(await made.db.orders.get(1)).toBeUndefined();
    draft.value.note = 'Ring twice';
    return { ...made, draft };
  }

  test.each([undefined, 'mine'])('saves as an update, with onConflict: %s', async (onConflict) => {
    const { server, db, draft } = await shipped();
    await draft.save({ onConflict });
    expect(await db.$sync.now()).toMatchObject(SETTLED);
    expect([server.writes, server.get('orders', 1)]).toMatchObject([
      ['PATCH orders/1'],
      { status: 'shipped', note: 'Ring twice' },
    ]);
  });

  test('is a conflict if the order has been deleted since', async () => {
    const { server, db, draft } = await shipped();
    server.remove('orders', 1);
    await draft.save();
    await db.$sync.now();
    expect(await soleProblem(db, 'conflict')).toMatchObject({
      theirs: undefined,
      mine: { note: 'Ring twice' },
    });
  });
});

test('an edit before a delete does not take a field that it never saw for a removed one', async () => {
  const { server, db } = await shop({ synced: false });
  reshape(server, isList, withoutLines);
  await db.$sync.now();
  await db.orders.update(1, { note: 'Last words' });
  await db.orders.create({ title: 'Between' });
  await db.orders.delete(1);
  await db.$sync.now();
  expect(server.seen('PATCH orders/1').filter(({ body }) => 'lines' in body)).toEqual([]);
});

test("a draft of a record under a client's key that was deleted unsent is not taken for one out of scope", async () => {
  const { server, open } = await shop();
  const db = await open({ name: crypto.randomUUID(), models: { notes: Note } });
  await db.notes.create({ id: 'a', text: 'New' });
  const draft = await db.notes.edit('a');
  await db.notes.delete('a');
  await expect(draft.save()).rejects.toMatchObject({ code: 'not-found' });
  await draft.save({ onConflict: 'mine' });
  expect([await db.$sync.now(), server.writes]).toMatchObject([SETTLED, ['POST notes']]);
});

test.each([[null], [[]]])(
  'lines that a read gives as %j, since it was not asked for them, are not erased',
  async (lines) => {
    const { server, db } = await shop({ synced: false, changedSince, params: { expand: 'lines' } });
    reshape(
      server,
      (request) => !isList(request),
      (order) => ({ ...order, lines }),
    );
    await db.$sync.now();
    await db.orders.refresh(1);
    await addOar(db);
    expect(await rounds(db, 2)).toMatchObject(SETTLED);
    expect(skus(server.get('orders', 1))).toEqual(['tea', 'jam', 'oar']);
  },
);

test('what only the list carries inside elements without keys is not erased', async () => {
  const items = z.array(z.object({ sku: z.string(), tags: z.array(z.string()).optional() }));
  const bare = (note) => ({ ...note, items: note.items.map(({ sku }) => ({ sku })) });
  const prepare = (server) => reshape(server, (request) => !isList(request), bare);
  const { server, db } = await notes({ items }, [{ items: [{ sku: 'a', tags: ['x'] }] }], { prepare });
  await db.notes.refresh(1);
  await db.notes.update(1, (note) => void note.items.push({ sku: 'b' }));
  expect(await db.$sync.now({ pull: false })).toMatchObject(SETTLED);
  expect(server.get('notes', 1).items).toEqual([{ sku: 'a', tags: ['x'] }, { sku: 'b' }]);
});

test('a list that the server leaves out when it is empty can be filled, also outside the scope', async () => {
  const fields = { status: z.string(), tags: z.array(z.string()).default([]) };
  const { server, db } = await notes(fields, [{ status: 'open' }, { status: 'open', tags: ['a'] }], {
    params: { status: 'open' },
  });
  server.edit('notes', 1, { status: 'done' });
  await db.notes.update(1, { tags: ['b'] });
  expect(await db.$sync.now({ pull: false })).toMatchObject(SETTLED);
  expect(server.get('notes', 1).tags).toEqual(['b']);
});

test('a line that someone removes from our new record is not taken for one that the server ignored', async () => {
  const { server, db } = await shop();
  const strip = (serve) => {
    const reply = serve();
    return { ...reply, body: { ...reply.body, lines: undefined } };
  };
  server.on(/^POST orders|^GET orders\/4/, strip, Infinity);
  const lines = ['tea', 'jam'].map((sku) => ({ sku, quantity: 1 }));
  await db.orders.create({ title: 'New', lines });
  await db.$sync.now({ pull: false });
  server.now += 1000;
  server.edit('orders', 4, { lines: server.get('orders', 4).lines.slice(1) });
  expect(await rounds(db, 3)).toMatchObject(SETTLED);
  expect((await db.orders.get(4)).lines).toMatchObject([{ sku: 'jam' }]);
});

test.each(['refetch', { versionField: 'version' }])(
  'an edit of a line that has gone from an unlisted record is a conflict (%j)',
  async (concurrency) => {
    const { server, db } = await shop({ concurrency, api: { versions: true } });
    await db.orders.update(1, (order) => void order.lines[0].quantity++);
    server.now += 1000;
    server.edit('orders', 1, { lines: [] });
    server.answer('GET orders', { status: 200, body: server.all('orders').slice(1) }, Infinity);
    await rounds(db, 2);
    expect([(await soleProblem(db, 'conflict')).paths, server.writes]).toEqual([['lines.0'], []]);
  },
);

describe('where only the list carries `tags`, and every list so far has had them empty', () => {
  async function putAfterTheyGet(tags) {
    const fields = { title: z.string(), tags: z.array(z.string()).default([]) };
    const { server, db } = await notes(fields, [{ title: 'a', tags: [] }], { update: 'put' });
    const withoutTags = (serve) => {
      const reply = serve();
      return { ...reply, body: { ...reply.body, tags: undefined } };
    };
    server.on('GET notes/1', withoutTags, Infinity);
    server.edit('notes', 1, { tags });
    await db.notes.update(1, { title: 'Mine' });
    await db.$sync.now({ pull: false });
    return { server, db };
  }

  test('a PUT does not erase the first one', async () => {
    const { server, db } = await putAfterTheyGet(['Theirs']);
    expect([db.$sync.status, server.get('notes', 1)]).toMatchObject([
      SETTLED,
      { title: 'Mine', tags: ['Theirs'] },
    ]);
  });

  test('our own first one is not taken for ignored', async () => {
    const { server, db } = await putAfterTheyGet([]);
    server.on('PUT notes/1', (serve) => serve() && { status: 204 });
    await db.notes.update(1, { tags: ['Ours'] });
    expect(await rounds(db, 3, { pull: false })).toMatchObject(SETTLED);
  });

  test('an invalid one is reported, though the read that follows cannot show it', async () => {
    const { server, db } = await putAfterTheyGet([7]);
    expect([(await soleProblem(db, 'invalid')).key, server.writes]).toEqual([1, []]);
  });
});

test.each(['refresh', 'ingest'])(
  '%s takes in a list that was emptied and an object that was cleared',
  async (how) => {
    const fields = { tags: z.array(z.string()), address: z.object({ city: z.string() }).nullable() };
    const { server, db } = await notes(fields, [{ tags: ['a'], address: { city: 'Lund' } }], {
      params: { status: 'open' },
    });
    server.edit('notes', 1, { tags: [], address: null });
    await db.notes[how](how === 'ingest' ? server.get('notes', 1) : 1);
    expect(await db.notes.get(1)).toEqual({ id: 1, tags: [], address: null });
  },
);
