import { paging } from 'haversack';
import { describe, expect, test } from 'vitest';
import * as z from 'zod';
import { notes, rounds, SETTLED, warnings } from './support/plain.js';
import { failingRound, idempotencyHeader, range, shop, soleProblem } from './support/shop.js';

const NO_ROUTE = { status: 404, raw: '404 page not found', headers: { 'content-type': 'text/plain' } };

describe.each([
  ['a gateway without a route', /./, NO_ROUTE],
  ['a missing table', /orders/, { status: 404, body: { code: '42P01' } }],
])('the 404 of %s', (_, pattern, reply) => {
  test('drops, rejects and doubles nothing', async () => {
    const { server, db } = await shop({ onConflict: 'mine' });
    await db.orders.delete(1);
    await db.orders.update(2, { note: 'Mine' });
    await db.orders.create({ title: 'New' });
    const recover = server.answer(pattern, reply, Infinity);
    for (const _ of range(1, 4)) await failingRound(db, 'remote');
    await expect(db.orders.refresh(3)).rejects.toThrow(/404 for orders is not believed/);
    expect(db.$sync.status).toMatchObject({ pending: 3, problems: 0 });
    recover();
    expect(await db.$sync.now()).toMatchObject(SETTLED);
    expect(server.all('orders')).toMatchObject([{ id: 2, note: 'Mine' }, { id: 3 }, { title: 'New' }]);
    expect(await db.orders.pluck('id')).toEqual([2, 3, 4]);
  });

  test('removes no record that the list has left out', async () => {
    const { server, db } = await shop();
    server.on('GET orders', () => {
      server.answer(pattern, reply, Infinity);
      return { status: 200, body: [] };
    });
    await failingRound(db, 'remote');
    expect(await db.orders.count()).toBe(3);
  });
});

test.each(['GET orders/1', 'DELETE orders/1', 'PATCH orders/2'])(
  'an outage that ends right after its 404 to %s costs nothing',
  async (line) => {
    const { server, db } = await shop();
    await db.orders.delete(1);
    await db.orders.update(2, { note: 'Mine' });
    await db.orders.create({ title: 'New' });
    server.answer(line, NO_ROUTE);
    expect(await db.$sync.now()).toMatchObject(SETTLED);
    expect(server.all('orders')).toMatchObject([{ id: 2, note: 'Mine' }, { id: 3 }, { title: 'New' }]);
  },
);

test('a 404 to a later page does not end the listing unless the first page still answers', async () => {
  const { server, db } = await shop({
    api: { pageSize: 2 },
    orders: 6,
    paging: paging.offset({ total: () => undefined }),
  });
  server.on(/^GET orders.*offset=2/, () => {
    server.answer(/./, NO_ROUTE, Infinity);
    return NO_ROUTE;
  });
  await failingRound(db, 'remote');
  expect(await db.orders.count()).toBe(6);
});

test('a hundred deleted records cost two proofs that the API is there', async () => {
  const { server, db } = await shop({ orders: 100 });
  for (const id of range(1, 100)) server.remove('orders', id);
  await db.$sync.now();
  expect([await db.orders.count(), server.seen('GET orders').length]).toEqual([0, 3]);
});

test('without any list route, a 404 in JSON is believed and one in text is not', async () => {
  const { server, db } = await notes({ text: z.string() }, [{ text: 'a' }], { pull: false });
  server.answer('GET notes', NO_ROUTE, Infinity);
  await db.notes.refresh(1);
  server.remove('notes', 1);
  const recover = server.answer('GET notes/1', NO_ROUTE, Infinity);
  await expect(db.notes.refresh(1)).rejects.toMatchObject({ code: 'remote' });
  recover();
  expect(await db.notes.refresh(1)).toBeUndefined();
});

describe('a record that has left the list and answers 403', () => {
  test('stays while it has unsent work, and goes once that is given up', async () => {
    const { server, db } = await shop();
    await db.orders.update(1, { note: 'Mine' });
    server.remove('orders', 1);
    server.answer(/orders\/1/, { status: 403 }, Infinity);
    await db.$sync.now();
    expect(await db.orders.get(1)).toMatchObject({ note: 'Mine' });
    await (await soleProblem(db, 'rejected')).discard();
    await db.$sync.now();
    expect(await db.orders.pluck('id')).toEqual([2, 3]);
  });
});

test.each([400, 403, 404, 413, 422])('Retry-After on a %i is a pause, and no refusal', async (status) => {
  const { server, db } = await shop({ parallel: 1 });
  for (const title of ['A', 'B']) await db.orders.create({ title });
  server.answer('POST orders', { status, headers: { 'retry-after': '60' } }, Infinity);
  for (const _ of range(1, 2)) await failingRound(db, 'remote');
  expect([server.writes, db.$sync.status]).toMatchObject([['POST orders'], { pending: 2, problems: 0 }]);
});

describe('a 500 that is replayed under its idempotency key', () => {
  async function replaying(isStored) {
    const { server, db } = await shop({ idempotencyHeader });
    let poisoned: string;
    const replay = (serve, { headers }) => {
      if (!poisoned && isStored) serve();
      poisoned ??= headers['idempotency-key'];
      return headers['idempotency-key'] === poisoned ? { status: 500 } : serve();
    };
    server.on('POST orders', replay, Infinity);
    await db.orders.create({ title: 'New' });
    await rounds(db, 12);
    return { server, db };
  }

  test('ends with the record, if that was stored', async () => {
    const { db } = await replaying(true);
    expect([db.$sync.status, await db.orders.pluck('id')]).toMatchObject([SETTLED, [1, 2, 3, 4]]);
  });

  test('ends as a problem otherwise, whose retry has a new key', async () => {
    const { server, db } = await replaying(false);
    await (await soleProblem(db, 'uncertain')).retry();
    expect(await db.$sync.now()).toMatchObject(SETTLED);
    expect(server.all('orders')).toHaveLength(4);
  });
});

test('unsent work that meets another baseUrl is warned of, and an empty outbox is not', async () => {
  const said = warnings();
  const { server, db, open } = await notes({ text: z.string() }, [{ text: 'a' }]);
  await db.$close();
  const moved = await open({ baseUrl: `${server.baseUrl}/staging` });
  await moved.notes.update(1, { text: 'b' });
  await moved.$close();
  await (await open({ baseUrl: `${server.baseUrl}/staging/` })).$close();
  expect(said).toEqual([]);
  await open();
  expect(said).toEqual([
    expect.stringContaining(`for ${server.baseUrl}/staging/, which now goes to ${server.baseUrl}/.`),
  ]);
});

test('an altered ETag that no form of gets through is told to the developer, and the user is not blamed', async () => {
  const { server, db } = await shop({ api: { etags: true }, concurrency: 'etag' });
  server.on('GET orders/1', (serve) => ({ ...serve(), headers: { etag: 'W/"the-proxys-own"' } }), Infinity);
  await db.orders.update(1, { note: 'Mine' });
  expect(await db.$sync.now()).toMatchObject({ pending: 1, problems: 0 });
  expect(db.$sync.status.error).toMatchObject({ code: 'config', message: expect.stringContaining('proxy') });
});

test('a create that is answered 404 by a server that is there is not sent again, since it may have been stored', async () => {
  const { server, db } = await shop();
  server.loseReply('POST orders', { status: 404, body: {} });
  await db.orders.create({ title: 'New' });
  await db.$sync.now();
  expect([server.writes, (await soleProblem(db, 'rejected')).status]).toEqual([['POST orders'], 404]);
});

test('a list route that answers 405 shows that the API is there', async () => {
  const { server, db } = await notes({ text: z.string() }, [{ text: 'a' }], { pull: false });
  await db.notes.refresh(1);
  server.answer('GET notes', { status: 405 }, Infinity);
  server.answer(/notes\/1/, NO_ROUTE, Infinity);
  await db.notes.delete(1);
  expect(await db.$sync.now()).toMatchObject(SETTLED);
});

test.each([/orders\/1/, 'DELETE orders/1'])(
  'a delete that ends on a 404 to %s is reported if the list still shows the record',
  async (route) => {
    const { server, db } = await shop();
    const recover = server.answer(route, NO_ROUTE, Infinity);
    await db.orders.delete(1);
    await rounds(db, 3);
    const problem = await soleProblem(db, 'rejected');
    expect([problem.status, await db.orders.get(1)]).toEqual([404, undefined]);
    recover();
    await problem.retry();
    expect([await db.$sync.now(), server.get('orders', 1)]).toMatchObject([SETTLED, undefined]);
  },
);
