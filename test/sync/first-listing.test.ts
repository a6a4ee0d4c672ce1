import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { during, range, shop, until } from './support/shop.js';

const empty = { api: { pageSize: 10 }, orders: 30, synced: false };

/** Runs `meanwhile` between the first listing's first page and its second. */
const afterFirstPage = ({ db, server }, meanwhile) =>
  during(db, server.holdReply(/offset=10/), async () => {
    await until(async () => (await db.orders.count()) === 10);
    await meanwhile();
  });

test('a first listing stores its records without looking each one up', async () => {
  const { db } = await shop(empty);
  const lookups = vi.spyOn(IDBObjectStore.prototype, 'get');
  onTestFinished(() => lookups.mockRestore());
  const ofRecords = () => lookups.mock.contexts.filter(({ name }) => name === 'records').length;
  await db.$sync.now();
  expect(ofRecords()).toBe(0);
  await db.$sync.now();
  expect(ofRecords()).toBe(31);
  expect(await db.orders.pluck('id')).toEqual(range(1, 30));
});

describe.each(['this tab', 'another tab'])(
  'work on a record that the listing has yet to reach, in %s',
  (where) => {
    async function setUp() {
      const setting = await shop(empty);
      return { ...setting, tab: where === 'this tab' ? setting.db : await setting.open() };
    }

    test.each([15, 25])('an edit of order %i is kept and sent', async (id) => {
      const { server, db, tab } = await setUp();
      await afterFirstPage({ server, db }, async () => {
        await tab.orders.refresh(id);
        await tab.orders.update(id, { note: 'Mine' });
      });
      expect(await db.orders.get(id)).toMatchObject({ note: 'Mine' });
      expect(server.get('orders', id).note).toBe('Mine');
    });

    test('a deletion that the server has told of is not undone', async () => {
      const { server, db, tab } = await setUp();
      await afterFirstPage({ server, db }, async () => {
        await tab.orders.refresh(15);
        server.remove('orders', 15);
        await tab.orders.refresh(15);
      });
      expect(await db.orders.get(15)).toBeUndefined();
    });
  },
);

test('an edit made before the first page arrives is kept and sent', async () => {
  const { server, db } = await shop(empty);
  await during(db, server.holdReply('GET orders'), async () => {
    await db.orders.refresh(5);
    await db.orders.update(5, { note: 'Mine' });
  });
  expect(server.get('orders', 5).note).toBe('Mine');
});

test('a record that shifts onto the next page too is stored and told of once', async () => {
  const { server, db } = await shop(empty);
  server.on(/offset=10/, (serve) => {
    const reply = serve();
    return { ...reply, body: [server.get('orders', 10), ...reply.body] };
  });
  const told = [];
  db.$subscribe(({ model, key }) => model === 'orders' && told.push(key));
  expect(await db.$sync.now()).toMatchObject({ pulled: 31 });
  expect(told).toEqual(range(1, 30));
});

test('a record nested in an earlier page is known when its own page comes', async () => {
  const { server, db } = await shop({ ...empty, orders: 0 });
  for (const n of range(2, 20)) server.add('customers', { name: `Customer ${n}` });
  server.edit('customers', 1, { referrer: server.get('customers', 15) });
  const told = [];
  db.$subscribe(({ key }) => told.push(key));
  await db.$sync.now();
  expect(told.toSorted((a, b) => a - b)).toEqual(range(1, 20));
});

test('a page whose transaction is aborted and run again is stored and told of once', async () => {
  const { db } = await shop(empty);
  const { put } = IDBObjectStore.prototype;
  let aborted = false;
  const spy = vi.spyOn(IDBObjectStore.prototype, 'put').mockImplementation(function (row, key) {
    if (aborted || row.id[1] !== 15) return put.call(this, row, key);
    aborted = true;
    throw new DOMException('The connection was lost', 'UnknownError');
  });
  onTestFinished(() => spy.mockRestore());
  const told = [];
  db.$subscribe(({ model, key }) => model === 'orders' && told.push(key));
  expect(await db.$sync.now()).toMatchObject({ pulled: 31 });
  expect([aborted, told, await db.orders.pluck('id')]).toEqual([true, range(1, 30), range(1, 30)]);
});
