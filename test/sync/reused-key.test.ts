import { expect, test } from 'vitest';
import { shop, soleProblem, until } from './support/shop.js';

/** Order 3 was made and then edited here. The server deletes it, and gives its key to the next create. */
async function reusing() {
  const { server, db } = await shop({ orders: 2 });
  const old = await db.orders.create({ title: 'Old' });
  await db.$sync.now();
  await db.orders.update(3, { note: 'Edited' });
  const fresh = await db.orders.create({ title: 'New' });
  server.answer('GET orders/3', { status: 500 });
  server.on('POST orders', (_, { body }) => {
    server.remove('orders', 3);
    return { status: 201, body: server.add('orders', { ...body, id: 3 }) };
  });
  return { db, oldKey: old.id, newKey: fresh.id };
}

test("a new record that gets a deleted one's key is told of, as is the edit that it turns out", async () => {
  const { db, newKey } = await reusing();
  let live = [];
  db.orders.subscribe((rows) => {
    live = rows;
  });
  await until(() => live.length === 4);
  const told = [];
  db.$subscribe(({ key, before, after }) => told.push([before?.id, key, after?.title]));
  await db.$sync.now({ pull: false });

  const { key: spare } = await soleProblem(db, 'conflict');
  expect(told).toEqual([
    [3, spare, 'Old'],
    [newKey, 3, 'New'],
  ]);
  expect(live).toEqual(await db.orders.all());
});

test('each first key still leads to its own record, and to no other once that is deleted', async () => {
  const { db, oldKey, newKey } = await reusing();
  const titles = async () => (await db.orders.getMany([oldKey, newKey, 3])).map((order) => order?.title);
  await db.$sync.now({ pull: false });
  expect(await titles()).toEqual(['Old', 'New', 'New']);
  await db.orders.delete(3);
  await db.$sync.now();
  expect(await titles()).toEqual(['Old', undefined, undefined]);
});
