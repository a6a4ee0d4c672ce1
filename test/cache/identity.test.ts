import { expect, test } from 'vitest';
import { openDesk, orderJson } from './desk.js';

test('an unchanged record is the same object from every read, and a changed one is not', async () => {
  const { db } = await openDesk();
  const [order, raced] = await Promise.all([db.orders.get(1), db.orders.where({ status: 'open' }).first()]);
  await db.$sync.now({ full: true });
  await db.orders.ingest(orderJson({ undeclared: 'changed' }));
  for (const read of [
    raced,
    await db.orders.get(1),
    (await db.orders.all())[0],
    await db.orders.update(1, {}),
  ])
    expect(read).toBe(order);

  const edited = await db.orders.update(1, { note: 'a' });
  await db.$sync.now();
  expect(await db.orders.get(1)).toBe(edited);
  expect(order.note).toBe('');
});

test('getMany keeps the order, the gaps and the repeats of its keys', async () => {
  const { db } = await openDesk();
  await db.customers.ingest({ id: 2, name: 'Quay Deli' });
  const first = await db.customers.get(1);
  const found = await db.customers.getMany([2, 9, 1, 2]);
  expect(found.map((customer) => customer?.id)).toEqual([2, undefined, 1, 2]);
  expect(found[2]).toBe(first);
  expect(found[3]).toBe(found[0]);
});

test("another tab's save replaces a remembered entity and shows in the status", async () => {
  const { db, openTab } = await openDesk();
  const [order, customer] = [await db.orders.get(1), await db.customers.get(1)];
  await (await openTab()).orders.update(1, { note: 'Other tab' });
  await expect.poll(() => db.$sync.status.pending).toBe(1);
  expect(await db.orders.get(1)).toMatchObject({ note: 'Other tab' });
  expect(await db.customers.get(1)).toBe(customer);
  expect(order.note).toBe('');
});
