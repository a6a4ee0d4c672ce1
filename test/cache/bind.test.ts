import { expect, test, vi } from 'vitest';
import { Money, newOrder, openDesk, orderJson } from './desk.js';

async function binding(options) {
  const desk = await openDesk(options);
  return { ...desk, order: await desk.db.orders.bind(1) };
}

test('assignments show at once, at any depth, and are saved in order', async () => {
  const { db, order } = await binding();
  order.note = 'a';
  order.note += 'b';
  order.shipping.city = 'Lyon';
  order.items = [...order.items, { sku: 'egg', quantity: 6 }];
  order.freight = new Money(7);
  delete order.tags;
  expect([order.note, order.shipping.city, order.units, order.freight.cents]).toEqual(['ab', 'Lyon', 9, 7]);
  await expect.poll(() => db.orders.get(1)).not.toHaveProperty('tags');
  const stored = await db.orders.get(1);
  expect(stored).toMatchObject({ note: 'ab', shipping: { city: 'Lyon', street: 'Rue Neuve' }, units: 9 });
  expect(stored.freight.cents).toBe(7);
  expect({ ...order }).toEqual(stored);
});

test('an assigned object stays its owner’s', async () => {
  const { db, order } = await binding();
  const gift = { to: 'Ada' };
  order.gift = gift;
  gift.to = 'Changed';
  expect(order.gift.to).toBe('Ada');
  await expect.poll(() => db.orders.get(1)).toMatchObject({ gift: { to: 'Ada' } });
});

test('reading follows the server and other tabs, also through a part taken earlier', async () => {
  const { db, order, openTab } = await binding();
  const { shipping } = order;
  await db.orders.ingest(orderJson({ shipping: { city: 'Nice', street: '' } }));
  await (await openTab()).orders.update(1, { note: 'Other tab' });
  await expect.poll(() => [shipping.city, order.note]).toEqual(['Nice', 'Other tab']);
});

test('it follows its record to the key that the server gives', async () => {
  const { db } = await openDesk();
  const order = await db.orders.bind((await db.orders.create(newOrder())).id);
  await db.$sync.now();
  await expect.poll(() => order.id).toBe(2);
  order.note = 'Later';
  await expect.poll(() => db.orders.get(2)).toMatchObject({ note: 'Later' });
});

test.each([
  ['status', 'lost'],
  ['refunded', 11],
  ['shipping', undefined],
  ['id', 2],
  ['number', 'Forged'],
  ['units', 1],
  ['colour', 'red'],
])('assigning %s = %s reaches onError and changes nothing', async (path, value) => {
  const onError = vi.fn();
  const { db, order } = await binding({ onError });
  const before = await db.orders.get(1);
  order[path] = value;
  expect(onError.mock.calls).toMatchObject([[{ code: 'invalid', key: 1, issues: [{ path }] }]]);
  expect({ ...order }).toEqual(before);
  expect(await db.orders.stateOf(1)).toMatchObject({ status: 'synced' });
});

test('an assignment into a part that has gone reaches onError', async () => {
  const onError = vi.fn();
  const { db, order } = await binding({ onError });
  await db.orders.update(1, { gift: { to: 'Ada' } });
  const { gift } = order;
  const removing = db.orders.update(1, { gift: null });
  gift.to = 'While it goes';
  await removing;
  expect(order.gift).toBeNull();
  gift.to = 'After it went';
  const refusal = [{ issues: [{ path: 'gift.to' }] }];
  await expect.poll(() => onError.mock.calls).toMatchObject([refusal, refusal]);
});

test('a deleted record reads as undefined, and cannot be assigned to or bound', async () => {
  const onError = vi.fn();
  const { db, order } = await binding({ onError });
  await db.orders.delete(1);
  order.note = 'a';
  expect(order.note).toBeUndefined();
  expect(onError.mock.calls).toMatchObject([[{ code: 'not-found' }]]);
  await expect(db.orders.bind(1)).rejects.toMatchObject({ code: 'not-found' });
});
