import { describe, expect, onTestFinished, test, vi } from 'vitest';
import {
  DAY,
  failingRound,
  idempotencyHeader,
  Note,
  range,
  shiftClock,
  shop,
  soleProblem,
} from './support/shop.js';

describe('guarantee 1: saved means stored', () => {
  test('a create, an edit and a delete are each sent after the page is closed and opened again', async () => {
    const { server, db, open } = await shop();
    await db.orders.create({ title: 'New' });
    const draft = await db.orders.edit(1);
    draft.value.note = 'Ring twice';
    await draft.save();
    await db.orders.delete(2);
    await db.$close();

    const reloaded = await open();
    expect(reloaded.$sync.status.pending).toBe(3);
    expect(await reloaded.$sync.now()).toMatchObject({ pushed: 3, pending: 0 });
    expect(server.all('orders')).toMatchObject([{ id: 1, note: 'Ring twice' }, { id: 3 }, { title: 'New' }]);
  });

  test('a save is one strictly durable transaction, which is complete when the save resolves', async () => {
    const { db } = await shop();
    const spy = vi.spyOn(IDBDatabase.prototype, 'transaction');
    onTestFinished(() => spy.mockRestore());
    const put = vi.spyOn(IDBObjectStore.prototype, 'put');
    onTestFinished(() => put.mockRestore());
    await db.orders.update(1, { note: 'Mine' });

    const writes = spy.mock.calls.filter(([, mode]) => mode === 'readwrite');
    expect(writes.map(([, , options]) => options?.durability)).toEqual(['strict']);
    expect(() => put.mock.contexts[0].get('anything')).toThrow();
    expect(db.$sync.status.pending).toBe(1);
  });
});

describe('guarantee 2: no write is dropped', () => {
  const faults = {
    'a dropped connection': (server, line) => server.drop(line),
    'a timeout': (server, line) => {
      vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
      onTestFinished(() => void vi.useRealTimers());
      server.holdRequest(line).arrived.then(() => vi.advanceTimersByTime(30_000));
    },
    ...Object.fromEntries(
      [401, 408, 425, 429, 500, 502, 503, 504].map((status) => [
        `a ${status}`,
        (server, line) => server.answer(line, { status }),
      ]),
    ),
  };

  test.each(Object.keys(faults))('a create, an edit and a delete each outlast %s', async (fault) => {
    const { server, db } = await shop({ idempotencyHeader });
    const writes = {
      'POST orders': () => db.orders.create({ title: 'New' }),
      'PATCH orders/1': () => db.orders.update(1, { note: 'Mine' }),
      'DELETE orders/2': () => db.orders.delete(2),
    };
    for (const [line, write] of Object.entries(writes)) {
      await write();
      faults[fault](server, line);
      await db.$sync.now().catch(() => {});
      expect(db.$sync.status).toMatchObject({ pending: 1, problems: 0, error: expect.any(Error) });
      expect(await db.$sync.now()).toMatchObject({ pushed: 1, pending: 0, problems: 0 });
    }
    expect(server.all('orders')).toMatchObject([{ id: 1, note: 'Mine' }, { id: 3 }, { title: 'New' }]);
  });

  test('a 401 in the middle of the queue stops it, and the rest goes once, in order, after signing in', async () => {
    const { server, db } = await shop({ orders: 0, parallel: 1 });
    const titles = range(1, 10).map((n) => `New ${n}`);
    for (const title of titles) await db.orders.create({ title });
    server.on('POST orders', (serve) => serve(), 4);
    const signIn = server.answer('POST orders', { status: 401 }, Infinity);

    await failingRound(db, 'unauthorized');
    expect(db.$sync.status).toMatchObject({ state: 'unauthorized', pending: 6, problems: 0 });
    expect(server.writes).toHaveLength(5);
    signIn();
    await db.$sync.now();
    expect(server.all('orders').map(({ title }) => title)).toEqual(titles);
  });

  test('a week of failed attempts, with a reload each day, gives up nothing', async () => {
    const { server, open, ...first } = await shop();
    let { db } = first;
    await db.orders.create({ title: 'New' });
    await db.orders.update(1, { note: 'Mine' });
    for (const day of range(1, 7)) {
      const recover = day % 2 ? server.goOffline() : server.answer(/./, { status: 503 }, Infinity);
      for (const _ of range(1, 6)) {
        await failingRound(db, day % 2 ? 'offline' : 'remote');
        shiftClock(DAY / 6);
      }
      recover();
      await db.$close();
      db = await open();
      expect(db.$sync.status).toMatchObject({ pending: 2, problems: 0 });
    }
    expect(await db.$sync.now()).toMatchObject({ pushed: 2, pending: 0 });
    expect(server.all('orders')).toMatchObject([{ note: 'Mine' }, {}, {}, { title: 'New' }]);
  });
});

describe('guarantee 3: one bad write blocks only itself', () => {
  const failing = (server, status) =>
    server.on(
      /^POST/,
      (serve, { body }) => (body.title === 'Bad' ? { status, body: {} } : serve()),
      Infinity,
    );

  test('one rejected record ahead of 100 good ones', async () => {
    const { server, db } = await shop({ orders: 0, parallel: 1 });
    failing(server, 422);
    const bad = await db.orders.create({ title: 'Bad' });
    for (const n of range(1, 100)) await db.orders.create({ title: `Good ${n}` });
    expect(await db.$sync.now()).toMatchObject({ pushed: 100, pending: 0, problems: 1 });
    expect(await soleProblem(db, 'rejected')).toMatchObject({ key: bad.id });
    expect(server.all('orders')).toHaveLength(100);
  });

  test('one record that always gets a 500', async () => {
    const { server, db } = await shop({ parallel: 1 });
    server.answer('PATCH orders/1', { status: 500 }, Infinity);
    for (const id of [1, 2, 3]) await db.orders.update(id, { note: 'Mine' });
    expect(await db.$sync.now()).toMatchObject({ pushed: 2, pending: 1, problems: 0 });
    expect(db.$sync.status).toMatchObject({ state: 'error', error: { model: 'orders', key: 1 } });
  });

  test('one record that always gets a 401, which ends each round', async () => {
    const { server, db } = await shop({ parallel: 1 });
    server.answer('PATCH orders/1', { status: 401 }, Infinity);
    for (const id of [1, 2]) await db.orders.update(id, { note: 'Mine' });
    for (const _ of range(1, 3)) await failingRound(db, 'unauthorized');
    expect(server.get('orders', 2).note).toBe('Mine');
  });

  test('thirty creates that always get a 500, and are repeated in every round', async () => {
    const { server, db } = await shop({ idempotencyHeader });
    failing(server, 500);
    for (const _ of range(1, 30)) await db.orders.create({ title: 'Bad' });
    await db.$sync.now();
    await db.$sync.now();
    await db.orders.create({ title: 'Good' });
    expect(await db.$sync.now()).toMatchObject({ pushed: 1, pending: 30 });
  });

  test('a rejected create holds back what refers to it; a rejected edit does not', async () => {
    const { server, db } = await shop();
    server.answer(/^(POST|PATCH) customers/, { status: 422 }, 2);
    const customer = await db.customers.create({ name: 'Bad' });
    await db.customers.update(1, { name: 'Bad too' });
    await db.orders.update(1, { customerId: customer.id });
    await db.orders.update(2, { customerId: 1 });
    expect(await db.$sync.now()).toMatchObject({ pushed: 1, pending: 1, problems: 2 });
    expect(server.all('orders').map(({ customerId }) => customerId)).toEqual([undefined, 1, undefined]);

    await db.customers.update(customer.id, { name: 'Good' });
    await db.$sync.now();
    expect(server.get('orders', 1).customerId).toBe(2);
  });

  test.each([403, 500, 502])(
    "a list that answers %i stops no other model's pull, and no push",
    async (status) => {
      const { server, db } = await shop();
      server.answer('GET orders', { status }, Infinity);
      server.edit('customers', 1, { name: 'Ada L.' });
      await db.orders.update(1, { note: 'Mine' });
      await db.orders.create({ title: 'New' });
      await failingRound(db, 'remote');
      expect(await db.customers.get(1)).toMatchObject({ name: 'Ada L.' });
      expect(server.all('orders')).toMatchObject([{ note: 'Mine' }, {}, {}, { title: 'New' }]);
    },
  );

  test("a cache's only model is still created when its list answers 500", async () => {
    const { server, open } = await shop({ synced: false });
    const db = await open({ name: crypto.randomUUID(), models: { notes: Note } });
    server.answer('GET notes', { status: 500 }, Infinity);
    await db.notes.create({ text: 'New' });
    await failingRound(db, 'remote');
    expect(server.all('notes')).toHaveLength(1);
  });

  test("a callback that throws for one record fails that record's write alone", async () => {
    const request = ({ op, key }) => (op === 'update' && key === 1 ? expect.fail('No route') : undefined);
    const { db } = await shop({ request, parallel: 1 });
    for (const id of [1, 2]) await db.orders.update(id, { note: 'Mine' });
    expect(await db.$sync.now()).toMatchObject({ pushed: 1, pending: 1 });
    expect(db.$sync.status.error).toMatchObject({ code: 'config', key: 1 });
  });
});
