import { expect, test } from 'vitest';
import { shop, soleProblem, until } from './support/shop.js';

test("a new record that gets a deleted one's key is told of, as is the edit that it turns out", async () => {
  const { server, db } = await shop();
  await db.orders.update(3, { note: 'Edited' });
  const { id } = await db.orders.create({ title: 'New' });
  let live = [];
  db.orders.subscribe((rows) => {
    live = rows;
  });
  await until(() => live.length === 4);
  const told = [];
  db.$subscribe(({ key, before, after }) => told.push([before?.id, key, after?.title]));

  server.answer('GET orders/3', { status: 500 });
  server.on('POST orders', (_, { body }) => {
    server.remove('orders', 3);
    return { status: 201, body: server.add('orders', { ...body, id: 3 }) };
  });
  await db.$sync.now({ pull: false });

  const { key: spare } = await soleProblem(db, 'conflict');
  expect(told).toEqual([
    [3, spare, 'Order 3'],
    [id, 3, 'New'],
  ]);
  expect(live).toEqual(await db.orders.all());
  expect(await db.orders.getMany([id, 3])).toMatchObject([{ id: 3, title: 'New' }, { title: 'New' }]);
});
