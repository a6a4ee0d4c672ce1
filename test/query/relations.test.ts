import { expect, onTestFinished, test, vi } from 'vitest';
import { View } from '../../src/query/view.js';
import { openTestCache } from '../support/caches.js';
import { models, openShop, record, standInServer } from './shop.js';
import { keysOf } from './things.js';

function countReads() {
  const spies = [vi.spyOn(View.prototype, 'get'), vi.spyOn(View.prototype, 'find')];
  onTestFinished(() => void vi.restoreAllMocks());
  return () => spies.flatMap((spy) => spy.mock.calls).length;
}

test('to-one gives the entity itself, and undefined for a null or dangling reference', async () => {
  const db = await openShop();
  const rows = await db.orders.include('customer').all();
  expect(keysOf(rows.map((row) => row.customer))).toEqual([1, 1, undefined, undefined]);
  expect(rows[0].customer).toBe(await db.customers.get(1));
  expect(rows[0].lines).toBe(2);
  expect(Object.isFrozen(rows[0])).toBe(true);
  expect(await db.orders.get(1)).not.toHaveProperty('customer');
});

test('to-many keeps the order and the places of its keys', async () => {
  const db = await openShop();
  const rows = await db.orders.include('products').all();
  expect(rows.map((row) => keysOf(row.products))).toEqual([[2, 1], [1], [undefined], []]);
  expect(keysOf((await db.customers.include('liked').first()).liked)).toEqual([2, undefined, 1]);
});

test('an inverse lists those that refer to a record, also through a list or to their own model', async () => {
  const db = await openShop();
  expect((await db.products.include('orders').all()).map((row) => keysOf(row.orders))).toEqual([[1, 2], [1]]);
  expect(await db.customers.include('branches', 'parent', 'orders').all()).toMatchObject([
    { branches: [{ id: 2 }], parent: undefined, orders: [{ id: 1 }, { id: 2 }] },
    { branches: [], parent: { id: 1 }, orders: [] },
  ]);
});

test('include nests, and reads each relation once however many rows there are', async () => {
  const db = await openShop();
  const reads = countReads();
  const rows = await db.orders.include('customer.orders.products', 'customer.branches').all();
  expect(rows[1].customer).toMatchObject({
    branches: [{ id: 2 }],
    orders: [{ products: [{ name: 'Jam' }, { name: 'Tea' }] }, { id: 2 }],
  });
  expect(reads()).toBe(5);
});

test('related reads nothing again until the related model changes', async () => {
  const db = await openShop();
  const customer = await db.customers.get(1);
  const first = await db.customers.related(customer, 'orders');
  await db.products.update(1, { name: 'Green tea' });
  const reads = countReads();
  expect(await db.customers.related(customer, 'orders')).toBe(first);
  expect(reads()).toBe(0);
  await db.orders.update(4, { customerId: 1 });
  expect(keysOf(await db.customers.related(customer, 'orders'))).toEqual([1, 2, 4]);
});

test('related is current for a row that once included the relation, and follows a draft', async () => {
  const db = await openShop();
  const row = await db.orders.include('customer').first();
  await db.customers.update(1, { name: 'Dock' });
  expect((await db.orders.related(row, 'customer')).name).toBe('Dock');
  const { value } = await db.orders.edit(1);
  await db.orders.related(value, 'customer');
  value.customerId = 2;
  expect((await db.orders.related(value, 'customer')).id).toBe(2);
});

test('a provisional key goes on working in filters, relations and live queries once it is replaced', async () => {
  const db = await openTestCache({ models, remote: standInServer() });
  const customer = await db.customers.create({ name: 'Quay' });
  const order = await db.orders.create({ customerId: customer.id });
  const theirs = db.orders.where({ customerId: customer.id });
  const emitted = await record(theirs);
  await db.$sync.now({ pull: false });

  expect(await theirs.all()).toMatchObject([{ id: 101, customerId: 100 }]);
  expect(await db.orders.where({ $or: [{ id: { in: [order.id, 101] } }] }).count()).toBe(1);
  expect(await db.orders.where({ id: { ne: order.id } }).count()).toBe(0);
  expect((await db.orders.related(order, 'customer')).id).toBe(100);
  expect(keysOf(await db.customers.related(customer, 'orders'))).toEqual([101]);
  await expect.poll(() => keysOf(emitted.at(-1))).toEqual([101]);
  expect(emitted.filter((rows) => rows.length !== 1)).toEqual([]);
});
