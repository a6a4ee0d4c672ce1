import { expect, test } from 'vitest';
import { rounds, SETTLED } from './support/plain.js';
import { failingRound, MINUTE, Note, shiftClock, shop, soleProblem } from './support/shop.js';

/** The next such write is answered 202 with a job's id. Returns the function that carries it out. */
function queue(server, line, reply = {}) {
  let job = () => {};
  server.on(line, (serve) => {
    job = serve;
    return { status: 202, body: { id: 2, state: 'queued' }, headers: { location: '/jobs/2' }, ...reply };
  });
  return () => job();
}

const WRITES = [
  ['POST orders', (db) => db.orders.create({ title: 'New' }), 'uncertain'],
  ['PATCH orders/1', (db) => db.orders.update(1, { title: 'New' }), 'rejected'],
  ['DELETE orders/1', (db) => db.orders.delete(1), 'rejected'],
];

test.each(WRITES)(
  '%s stays visible and pending, also across a reload, and is sent once',
  async (line, save) => {
    const { server, db, open } = await shop({ idempotencyHeader: 'Idempotency-Key' });
    const carryOut = queue(server, line);
    await save(db);
    const titles = (await db.orders.pluck('title')).sort();
    expect(await rounds(db, 3)).toMatchObject({ pending: 1, problems: 0 });
    await db.$close();
    const again = await open();
    expect(await again.$sync.now()).toMatchObject({ pending: 1, problems: 0 });
    expect([again.$sync.status.state, (await again.orders.pluck('title')).sort()]).toEqual(['idle', titles]);

    carryOut();
    expect(await again.$sync.now()).toMatchObject(SETTLED);
    expect([server.writes, (await again.orders.pluck('title')).sort()]).toEqual([[line], titles]);
  },
);

test.each(WRITES)(
  '%s is a problem after acceptedTtlMs, which clears if it is done after all',
  async (line, save, kind) => {
    const { server, db } = await shop();
    const carryOut = queue(server, line);
    await save(db);
    await db.$sync.now();
    shiftClock(9 * MINUTE);
    expect(await db.$sync.now()).toMatchObject({ pending: 1, problems: 0 });
    shiftClock(2 * MINUTE);
    await db.$sync.now();
    expect((await soleProblem(db, kind)).message).toMatch(/202|accepted/);
    carryOut();
    expect(await db.$sync.now()).toMatchObject(SETTLED);
    expect(server.writes).toEqual([line]);
  },
);

test("a job's id is not taken for the key, so the next edit goes to the new record", async () => {
  const { server, db } = await shop();
  const carryOut = queue(server, 'POST orders');
  const { id } = await db.orders.create({ title: 'New' });
  await db.$sync.now();
  await db.orders.update(id, { note: 'Side door' });
  await db.$sync.now();
  carryOut();
  expect(await db.$sync.now()).toMatchObject(SETTLED);
  expect(server.all('orders').map(({ note }) => note)).toEqual(['', '', '', 'Side door']);
});

test('an id that a read shows to be our record is its key, even where nothing is listed', async () => {
  const { server, db } = await shop({ pull: false });
  server.on('POST orders', (serve) => ({ status: 202, body: { id: serve().body.id } }));
  const { id } = await db.orders.create({ title: 'New' });
  expect(await db.$sync.now()).toMatchObject(SETTLED);
  expect(await db.orders.get(id)).toMatchObject({ id: 4 });
});

test("under a client's key it is not sent again while it is absent", async () => {
  const { server, open } = await shop();
  const db = await open({ name: crypto.randomUUID(), models: { notes: Note } });
  const carryOut = queue(server, 'POST notes');
  await db.notes.create({ id: 'a', text: 'New' });
  await rounds(db, 3);
  carryOut();
  expect(await db.$sync.now()).toMatchObject(SETTLED);
  expect(server.writes).toEqual(['POST notes']);
});

test('a later edit waits for it, and follows', async () => {
  const { server, db } = await shop();
  const carryOut = queue(server, 'PATCH orders/1');
  await db.orders.update(1, { note: 'First' });
  await db.$sync.now();
  await db.orders.update(1, { note: 'Second' });
  await db.$sync.now();
  carryOut();
  expect(await db.$sync.now()).toMatchObject(SETTLED);
  expect(server.seen('PATCH orders/1').map(({ body }) => body)).toEqual([
    { note: 'First' },
    { note: 'Second' },
  ]);
});

test("somebody else's value in its place is a conflict, since ours may never have been stored", async () => {
  const { server, db } = await shop();
  queue(server, 'PATCH orders/1');
  await db.orders.update(1, { note: 'Mine' });
  await db.$sync.now();
  server.edit('orders', 1, { note: 'Theirs' });
  await db.$sync.now();
  expect(await soleProblem(db, 'conflict')).toMatchObject({ paths: ['note'] });
});

test('its Retry-After holds the next round', async () => {
  const { server, db } = await shop();
  queue(server, 'PATCH orders/1', { headers: { 'retry-after': '60' } });
  await db.orders.update(1, { note: 'Mine' });
  await db.$sync.now();
  server.forgetRequests();
  await failingRound(db, 'remote');
  expect(server.log).toEqual([]);
});

test.each([
  ['POST orders', (db) => db.orders.create({ title: 'New', price: 7 })],
  ['PATCH orders/1', (db) => db.orders.update(1, { title: 'New', price: 7 })],
])('%s need not show in a field that onIgnored names', async (line, save) => {
  const { server, db } = await shop({ resources: { orders: { onIgnored: ['price'] } } });
  server.abilities.rewrite = () => ({ price: 50 });
  const carryOut = queue(server, line);
  await save(db);
  expect(await db.$sync.now()).toMatchObject({ pending: 1 });
  carryOut();
  expect(await db.$sync.now()).toMatchObject(SETTLED);
  expect(await db.orders.where({ title: 'New' }).pluck('price')).toEqual([50]);
});
