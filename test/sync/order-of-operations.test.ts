import { describe, expect, test } from 'vitest';
import { labels } from './support/labels.js';
import { during, failingRound, range, shop, soleProblem, until } from './support/shop.js';

const SETTLED = { pending: 0, problems: 0 };

describe.each([
  ['refuses duplicates', 6, false],
  ['refuses duplicates', 1, false],
  ['finds or creates', 6, true],
  ['finds or creates', 1, true],
])('on a server that %s, %i at a time', (_, parallel, findOrCreate) => {
  const setUp = (...names) => labels(names, { parallel, findOrCreate });

  test('a name can be deleted and created again', async () => {
    const { server, db, stored } = await setUp('a');
    await db.labels.delete(1);
    await db.labels.create({ name: 'a' });
    expect(await db.$sync.now()).toMatchObject(SETTLED);
    expect(server.writes).toEqual(['DELETE labels/1', 'POST labels']);
    expect([stored(), await db.labels.pluck('id')]).toEqual([['a'], [2]]);
  });

  test('the same holds in one transaction, and after a reload', async () => {
    const { server, db, open } = await setUp('a');
    await db.$transaction(async (tx) => {
      await tx.labels.create({ name: 'b' });
      await tx.labels.delete(1);
      await tx.labels.create({ name: 'a' });
    });
    await db.$close();
    expect(await (await open()).$sync.now()).toMatchObject(SETTLED);
    expect(server.writes).toEqual(['POST labels', 'DELETE labels/1', 'POST labels']);
  });

  test('a create takes the name that a rename has freed, also if the renamed label is edited or deleted later', async () => {
    const { db, stored } = await setUp('a', 'b');
    await db.labels.update(1, { name: 'old a' });
    await db.labels.update(2, { name: 'old b' });
    for (const name of ['a', 'b']) await db.labels.create({ name });
    await db.labels.update(1, { colour: 'red' });
    await db.labels.delete(2);
    expect(await db.$sync.now()).toMatchObject(SETTLED);
    expect(stored().sort()).toEqual(['a', 'b', 'old a']);
  });

  test('a record with unsent work takes a name that was freed since', async () => {
    const { server, db, stored } = await setUp('a', 'b', 'c');
    const { id } = await db.labels.create({ name: 'new' });
    await db.labels.update(3, { colour: 'red' });
    for (const key of [1, 2]) await db.labels.delete(key);
    await db.labels.update(id, { name: 'a' });
    await db.labels.update(3, { name: 'b' });
    expect(await db.$sync.now()).toMatchObject(SETTLED);
    expect(stored()).toEqual(['b', 'a']);
    expect(server.requests.filter(({ status }) => status >= 400)).toEqual([]);
  });

  test('two names are swapped by way of a spare one, whatever else was saved before and between', async () => {
    const { db, stored } = await setUp('a', 'b', 'c');
    await db.labels.update(2, { colour: 'red' });
    await db.labels.update(1, { name: 'spare' });
    await db.labels.update(2, { name: 'a' });
    await db.labels.update(3, { colour: 'red' });
    await db.labels.update(1, { name: 'b' });
    expect(await db.$sync.now()).toMatchObject(SETTLED);
    expect(stored()).toEqual(['b', 'a', 'c']);
  });

  test('a create waits for the delete of its lookalike for as long as that fails, and others do not', async () => {
    const { server, db, stored } = await setUp('a');
    const recover = server.answer('DELETE labels/1', { status: 500 }, Infinity);
    await db.labels.delete(1);
    for (const name of ['a', 'b']) await db.labels.create({ name });
    for (const _ of range(1, 3)) await db.$sync.now();
    expect(server.seen('POST labels').map(({ body }) => body.name)).toEqual(['b']);
    recover();
    expect(await db.$sync.now()).toMatchObject(SETTLED);
    expect([stored(), await db.labels.pluck('name')]).toEqual(Array(2).fill(['b', 'a']));
  });
});

describe('neighbours of one kind', () => {
  test('one that is refused while an earlier one is under way is tried once more, down a whole chain', async () => {
    const { server, db, stored } = await labels(['a', 'b', 'c']);
    for (const [id, name] of [
      [1, 'z'],
      [2, 'a'],
      [3, 'b'],
    ])
      await db.labels.update(id, { name });
    const problemsSeen = new Set();
    db.$sync.subscribe(({ problems }) => problemsSeen.add(problems));
    const refusals = () => server.requests.filter(({ status }) => status === 422).length;
    await during(db, server.holdRequest('PATCH labels/1'), () => until(() => refusals() === 2));
    expect([stored(), refusals(), [...problemsSeen]]).toEqual([['z', 'a', 'b'], 2, [0]]);
  });

  test('a second refusal stands, and one with nothing before it gets no second try', async () => {
    const { server, db } = await labels(['a', 'b', 'c', 'd']);
    for (const [id, name] of [
      [1, 'd'],
      [2, 'free'],
      [3, 'd'],
    ])
      await db.labels.update(id, { name });
    const round = during(db, server.holdRequest('PATCH labels/2'), () =>
      until(() => server.seen('PATCH labels/3')[0]),
    );
    expect(await round).toMatchObject({ pushed: 1, pending: 0, problems: 2 });
    expect([1, 3].map((id) => server.seen(`PATCH labels/${id}`).length)).toEqual([1, 2]);
  });

  test('a joined save that is refused is tried again after what was saved before it', async () => {
    const { server, db } = await shop({ parallel: 1 });
    // Only one order may be open. No value that is freed here looks unique, so the saves of order 1 are joined.
    for (const id of [1, 3]) server.edit('orders', id, { status: 'shipped' });
    await db.$sync.now();
    const isTaken = () => server.get('orders', 2).status === 'open';
    server.on('PATCH orders/1', (serve) => (isTaken() ? { status: 422 } : serve()), Infinity);
    await db.orders.update(1, { note: 'Mine' });
    await db.orders.update(2, { status: 'shipped' });
    await db.orders.update(1, { status: 'open' });
    expect(await db.$sync.now()).toMatchObject(SETTLED);
    expect(server.writes).toEqual(['PATCH orders/1', 'PATCH orders/2', 'PATCH orders/1']);
  });

  test('saves that take turns between records still go as one write each', async () => {
    const { server, db } = await shop();
    for (const note of ['a', 'b', 'c']) for (const id of [1, 2]) await db.orders.update(id, { note });
    await db.$sync.now();
    expect(server.seen(/^PATCH/).map(({ body }) => body)).toEqual(Array(2).fill({ note: 'c' }));
  });
});

describe('a record with several operations', () => {
  /** Order 1 gets two updates, with the delete of order 2 between them. */
  async function twoUpdates(first, second, options = {}) {
    const scene = await shop(options);
    await scene.db.orders.update(1, first);
    await scene.db.orders.delete(2);
    await scene.db.orders.update(1, second);
    return scene;
  }
  const bodies = (server) => server.seen(/^PATCH/).map(({ body }) => body);

  test.each([{}, { api: { emptyReplies: true } }, { api: { etags: true }, concurrency: 'etag' }])(
    'sends each in its turn, and a new line once (%j)',
    async (options) => {
      const addLine = (order) => void order.lines.push({ sku: 'rye', quantity: 1 });
      const { server, db } = await twoUpdates(
        addLine,
        (order) => void Object.assign(order.lines[2], { quantity: 5 }),
        options,
      );
      server.edit('orders', 1, { title: 'Theirs' });
      expect(await db.$sync.now()).toMatchObject({ pushed: 3, ...SETTLED });
      expect(server.writes).toEqual(['PATCH orders/1', 'DELETE orders/2', 'PATCH orders/1']);
      const lines = [{ sku: 'tea' }, { sku: 'jam' }, { sku: 'rye', quantity: 5 }];
      expect(bodies(server).map((body) => body.lines[2].id)).toEqual([
        undefined,
        server.get('orders', 1).lines[2].id,
      ]);
      expect(server.get('orders', 1)).toMatchObject({ title: 'Theirs', lines });
    },
  );

  test.each([
    [422, 1],
    [500, 3],
  ])('a later save that mends what the server answered %i to gets through', async (status, tries) => {
    const { server, db } = await twoUpdates({ note: 'Bad' }, { note: 'Good' });
    server.on(/^PATCH/, (serve, { body }) => (body.note === 'Bad' ? { status } : serve()), Infinity);
    for (const _ of range(0, tries)) await db.$sync.now();
    expect(db.$sync.status).toMatchObject(SETTLED);
    expect(bodies(server)).toEqual([...Array(tries).fill({ note: 'Bad' }), { note: 'Good' }]);
  });

  test('a clash with a value that the user has since taken back is no conflict', async () => {
    const { server, db } = await twoUpdates({ note: 'Mine' }, { note: '', title: 'Mine' });
    server.edit('orders', 1, { note: 'Theirs' });
    expect(await db.$sync.now()).toMatchObject(SETTLED);
    expect(bodies(server)).toEqual([{ title: 'Mine' }]);
  });

  test('a clash with a value that stands is one conflict, and resolving it keeps both saves', async () => {
    const { server, db } = await twoUpdates({ note: 'Mine' }, { title: 'Mine' });
    server.edit('orders', 1, { note: 'Theirs' });
    await db.$sync.now();
    await (await soleProblem(db, 'conflict')).resolve('mine');
    await db.$sync.now();
    expect(bodies(server)).toEqual([{ note: 'Mine', title: 'Mine' }]);
  });

  test('gathers sixteen at most, and its last save still goes last', async () => {
    const { server, db } = await shop({ orders: 20 });
    for (const id of range(2, 20)) {
      await db.orders.delete(id);
      await db.orders.update(1, { note: `After ${id}` });
    }
    await db.$sync.now();
    expect(bodies(server).map(({ note }) => note)).toEqual([...range(2, 16), 20].map((id) => `After ${id}`));
    expect(server.writes.at(-1)).toBe('PATCH orders/1');
  });

  test('an earlier one that refers to a record given up since does not block it', async () => {
    const { server, db } = await shop();
    const { id } = await db.customers.create({ name: 'Brief' });
    await db.orders.update(1, { customerId: id });
    await db.orders.delete(2);
    await db.orders.update(1, { customerId: 1 });
    const reconnect = server.goOffline();
    await failingRound(db, 'offline');
    reconnect();
    await db.customers.delete(id);
    expect(await db.$sync.now()).toMatchObject(SETTLED);
    expect(bodies(server)).toEqual([{ customerId: 1 }]);
  });
});

describe('related records', () => {
  test('a parent is edited only after the child that was saved before that edit', async () => {
    const { server, db } = await shop();
    const { id } = await db.customers.create({ name: 'Open' });
    await db.orders.create({ title: 'New', customerId: id });
    await db.customers.update(id, { name: 'Closed' });
    await db.$sync.now();
    expect(server.writes).toEqual(['POST customers', 'POST orders', 'PATCH customers/2']);
    expect(server.seen('POST customers')[0].body).toEqual({ name: 'Open' });
  });

  test("a child waits for its parent's earlier edit, while an unrelated record does not", async () => {
    const { server, db } = await shop();
    await db.customers.update(1, { name: 'Trusted' });
    await db.orders.update(1, { note: 'Unrelated' });
    await db.orders.update(2, { customerId: 1 });
    await during(db, server.holdRequest('PATCH customers/1'), async () => {
      await until(() => db.$sync.status.pending === 2);
      expect(server.seen(/orders\/2/)).toEqual([]);
    });
    expect(server.get('orders', 2).customerId).toBe(1);
  });

  test('a create does not overtake a delete that waits for its children', async () => {
    const { server, db } = await shop();
    server.edit('orders', 1, { customerId: 1 });
    await db.$sync.now();
    await db.customers.delete(1);
    await db.customers.create({ name: 'Grace' });
    await db.orders.delete(1);
    await db.$sync.now();
    expect(server.writes).toEqual(['DELETE orders/1', 'DELETE customers/1', 'POST customers']);
  });

  test('pairs of a parent and its child still go in parallel', async () => {
    const { server, db } = await shop();
    for (const n of range(1, 6)) {
      const { id } = await db.customers.create({ name: `Customer ${n}` });
      await db.orders.create({ title: `New ${n}`, customerId: id });
    }
    server.on(
      'POST customers',
      (serve) => until(() => server.seen('POST customers').length === 6).then(serve),
      6,
    );
    expect(await db.$sync.now()).toMatchObject({ pushed: 12 });
  });
});

test('a swap by way of a spare name survives a 503', async () => {
  const { server, db, stored } = await labels(['a', 'b']);
  await db.labels.update(1, { name: 'spare' });
  await db.labels.update(2, { name: 'a' });
  await db.labels.update(1, { name: 'b' });
  server.answer('PATCH labels/1', { status: 503 });
  await db.$sync.now();
  for (const problem of await db.$sync.problems()) await problem.retry();
  for (const _ of range(1, 2)) await db.$sync.now();
  expect(stored()).toEqual(['b', 'a']);
});

test('a delete waits for the move of its child, whose new parent has failed once', async () => {
  const { server, db } = await shop();
  server.edit('orders', 1, { customerId: 1 });
  await db.$sync.now();
  const { id } = await db.customers.create({ name: 'Bob' });
  await db.orders.update(1, { customerId: id });
  await db.customers.delete(1);
  server.answer('POST customers', { status: 503 });
  await db.$sync.now();
  expect(server.writes).toEqual(['POST customers']);
});

test('a user who keeps saving one record does not keep a round going', async () => {
  const { server, db } = await shop();
  let n = 0;
  server.on(
    /^PATCH/,
    async (serve) => {
      if (n < 60) await db.orders.update(1, { note: `${n++}` });
      return serve();
    },
    Infinity,
  );
  await db.orders.update(1, { note: 'x' });
  await db.$sync.now();
  expect(server.writes.length).toBeLessThan(30);
});

test('a create waits for a lookalike that took its name by a write in doubt, and has given it up since', async () => {
  const { server, db, stored } = await labels(['a'], { findOrCreate: true });
  await db.labels.update(1, { name: 'b' });
  server.loseReply('PATCH labels/1');
  await db.$sync.now().catch(() => {});
  await db.labels.update(1, { name: 'c' });
  await db.labels.create({ name: 'b' });
  server.answer('GET labels/1', { status: 500 });
  await db.$sync.now({ pull: false });
  expect(server.seen('POST labels')).toEqual([]);
  expect([await db.$sync.now(), stored()]).toMatchObject([SETTLED, ['c', 'b']]);
});

describe.each([false, true])(
  'a write that takes the name which a failed one frees (findOrCreate: %s)',
  (findOrCreate) => {
    test.each([
      [
        'a create behind a delete',
        (labels) => labels.delete(1),
        (labels) => labels.create({ name: 'a', colour: 'new' }),
        ['b', 'a'],
      ],
      [
        'a create behind a rename',
        (labels) => labels.update(1, { name: 'z' }),
        (labels) => labels.create({ name: 'a', colour: 'new' }),
        ['z', 'b', 'a'],
      ],
      [
        'a rename behind a delete',
        (labels) => labels.delete(1),
        (labels) => labels.update(2, { name: 'a' }),
        ['a'],
      ],
    ])('waits for it: %s', async (_, free, take, names) => {
      const { server, db, stored } = await labels(['a', 'b'], { findOrCreate });
      await free(db.labels);
      await take(db.labels);
      server.answer(/^(PATCH|DELETE) labels\/1/, { status: 503 }, 2);
      for (const _ of range(1, 2)) await db.$sync.now();
      expect(server.writes).toHaveLength(2);
      expect([await db.$sync.now(), stored()]).toMatchObject([SETTLED, names]);
    });
  },
);

test('an edit is still sent before a delete, if a create that came between may count on it', async () => {
  const { server, db } = await shop();
  server.edit('orders', 1, { customerId: 1 });
  await db.$sync.now();
  await db.customers.update(1, { name: 'Ada (old)' });
  await db.orders.update(1, { customerId: (await db.customers.create({ name: 'Ada' })).id });
  await db.customers.delete(1);
  await db.$sync.now();
  expect(server.writes).toEqual([
    'PATCH customers/1',
    'POST customers',
    'PATCH orders/1',
    'DELETE customers/1',
  ]);
});

test('two records that refer to each other are unlinked, and then deleted in the order of the saves', async () => {
  const { server, db } = await shop();
  server.add('customers', { name: 'Grace', referrerId: 1 });
  server.edit('customers', 1, { referrerId: 2 });
  await db.$sync.now();
  await db.customers.update(1, { referrerId: undefined });
  for (const id of [2, 1]) await db.customers.delete(id);
  await db.$sync.now();
  expect(server.writes).toEqual(['PATCH customers/1', 'DELETE customers/2', 'DELETE customers/1']);
});

test('work from a backup that needs what was saved before it gets through', async () => {
  const { db, open, stored } = await labels(['a', 'b']);
  await db.labels.update(1, { colour: 'red' });
  await db.labels.delete(2);
  await db.labels.update(1, { name: 'b' });
  const backup = await db.$export();
  await db.$destroy({ force: true });
  const restored = await open();
  await restored.$import(backup);
  expect([await restored.$sync.now(), stored()]).toMatchObject([SETTLED, ['b']]);
});

test('a rename waits for an earlier create that still carries that name', async () => {
  const { server, db, stored } = await labels(['b'], { findOrCreate: true });
  const { id } = await db.labels.create({ name: 'a' });
  await db.labels.update(1, { colour: 'red' });
  await db.labels.update(id, { name: 'z' });
  await db.labels.update(1, { name: 'a' });
  server.answer('POST labels', { status: 503 });
  await db.$sync.now();
  expect(stored()).toEqual(['b']);
  expect([await db.$sync.now(), stored()]).toMatchObject([SETTLED, ['a', 'z']]);
});

test('a create that is saved again while the server is probed is checked again for what it must wait for', async () => {
  const { server, db, stored } = await labels(['a'], { findOrCreate: true });
  await db.labels.update(1, { name: 'z' });
  server.answer('GET labels/1', { status: 500 });
  const { id } = await db.labels.create({ name: 'b' });
  const probe = server.holdReply('GET labels');
  const round = db.$sync.now({ pull: false });
  await probe.arrived;
  await db.labels.update(id, { name: 'a' });
  probe.release();
  await round;
  expect(server.seen('POST labels').map(({ body }) => body.name)).not.toContain('a');
  expect([await db.$sync.now(), stored()]).toMatchObject([SETTLED, ['z', 'a']]);
});

test('a save on an uncertain create stays behind the delete that it needs', async () => {
  const { server, db, stored } = await labels(['a']);
  const { id } = await db.labels.create({ name: 'b' });
  server.drop('POST labels');
  for (const _ of range(1, 2)) await db.$sync.now().catch(() => {});
  await db.labels.delete(1);
  await db.labels.update(id, { name: 'a' });
  await (await soleProblem(db, 'uncertain')).retry();
  expect([await db.$sync.now(), stored()]).toMatchObject([SETTLED, ['a']]);
  expect(server.requests.filter(({ status }) => status === 422)).toEqual([]);
});

test('two new records whose creates are in doubt swap names by way of a spare one', async () => {
  const { server, db, stored } = await labels([], { idempotencyHeader: 'Idempotency-Key' });
  const [first, second] = [await db.labels.create({ name: 'a' }), await db.labels.create({ name: 'b' })];
  server.drop('POST labels', 2);
  await failingRound(db, 'offline');
  await db.labels.update(first.id, { name: 'spare' });
  await db.labels.update(second.id, { name: 'a' });
  await db.labels.update(first.id, { name: 'b' });
  for (const _ of range(1, 2)) await db.$sync.now();
  expect([await db.$sync.problems(), stored().sort()]).toEqual([[], ['a', 'b']]);
  expect((await db.labels.get(first.id)).name).toBe('b');
});

test('a create in doubt is repeated though it was deleted since, so that what refers to it can go', async () => {
  const { server, db } = await shop({ idempotencyHeader: 'Idempotency-Key' });
  const { id } = await db.customers.create({ name: 'Bob' });
  server.drop('POST customers');
  await failingRound(db, 'offline');
  await db.customers.delete(id);
  await db.orders.update(1, { customerId: id });
  expect(await db.$sync.now()).toMatchObject({ pending: 0 });
  expect(server.get('orders', 1).customerId).toBe(2);
});
