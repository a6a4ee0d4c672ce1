import { detach, HaversackError, rest } from 'haversack';
import { describe, expect, test } from 'vitest';
import { openTestCache } from '../support/caches.js';
import { models, newOrder, Order, openDesk, orderJson } from './desk.js';

test('create fills in defaults and a provisional key, which resolves after the server has replaced it', async () => {
  const { db } = await openDesk();
  const order = await db.orders.create(newOrder());
  expect(order).toMatchObject({ status: 'open', units: 1 });
  expect(order.id).toBeLessThan(0);
  expect(await db.orders.stateOf(order.id)).toEqual({ status: 'pending', stableKey: order.id });
  await db.$sync.now();
  expect(await db.orders.stateOf(2)).toEqual({ status: 'synced', stableKey: order.id });
  expect(await db.orders.update(order.id, { ...order, note: 'Later' })).toMatchObject({
    id: 2,
    note: 'Later',
  });
  expect(await db.orders.update(2, { ...order, note: 'Last' })).toMatchObject({ id: 2, note: 'Last' });
  await db.orders.delete(order.id);
  expect(await db.orders.get(2)).toBeUndefined();
});

test("a model with client keys takes the app's key once, or makes a UUID", async () => {
  const { db } = await openDesk();
  expect((await db.tags.create({ label: 'Any' })).id).toMatch(/^[0-9a-f-]{36}$/);
  await db.tags.create({ id: 'red', label: 'Red' });
  await expect(db.tags.create({ id: 'red', label: 'Other' })).rejects.toMatchObject({ code: 'conflict' });
  expect(await db.tags.get('red')).toEqual({ id: 'red', label: 'Red' });
});

test('update replaces top-level fields, and undefined clears an optional one', async () => {
  const { db } = await openDesk();
  const order = await db.orders.update(1, { items: [{ sku: 'egg', quantity: 6 }], tags: undefined });
  expect(order).toMatchObject({ units: 6, shipping: { city: 'Paris' } });
  expect(order).not.toHaveProperty('tags');
});

test('recipes from two tabs at once each see the one before', async () => {
  const { db, openTab } = await openDesk();
  const tabs = [db, await openTab()];
  await Promise.all(
    Array.from({ length: 20 }, (_, n) => tabs[n % 2].customers.update(1, (it) => it.visits++)),
  );
  await expect.poll(() => db.customers.get(1)).toMatchObject({ visits: 20 });
});

test('an edit that is taken back, and a record created and deleted, leave nothing to send', async () => {
  const { db } = await openDesk();
  await db.orders.update(1, { note: 'a' });
  await db.orders.update(1, { note: '' });
  const { id } = await db.orders.create(newOrder());
  await db.orders.delete(id);
  await db.orders.delete(99);
  expect(await db.orders.stateOf(id)).toBeUndefined();
  expect(db.$sync.status.pending).toBe(0);
});

test("duplicate copies the declared fields, without the key and the server's own", async () => {
  const { db, server } = await openDesk();
  const { id, number, ...fields } = Order.encode(await db.orders.get(1));
  await db.orders.duplicate(1, { note: 'Again' });
  await db.$sync.now();
  expect(server.orders.get(2)).toEqual({ ...fields, id: 2, note: 'Again' });
  expect(server.orders.get(id)).toMatchObject({ number, note: '' });
});

describe('fields with a role', () => {
  test('an edit to a server field is ignored', async () => {
    const { db } = await openDesk();
    const draft = await db.orders.edit(1);
    draft.value.number = 'Forged';
    expect((await draft.save()).number).toBe('A-1');
    expect((await db.orders.update(1, { number: 'Forged' })).number).toBe('A-1');
    expect(db.$sync.status.pending).toBe(0);
  });

  test('a local field is stored, queues nothing and outlasts pulls', async () => {
    const { db, server, reload } = await openDesk();
    await db.orders.update(1, { pinned: true });
    expect(db.$sync.status.pending).toBe(0);
    server.orders.update(1, { note: 'Theirs', pinned: false });
    await db.$sync.now();
    expect(await (await reload()).orders.get(1)).toMatchObject({ pinned: true, note: 'Theirs' });
  });

  test('no server, local or computed field is sent', async () => {
    const { db, server } = await openDesk();
    await db.orders.create(newOrder({ pinned: true, number: 'Mine', units: 99 }));
    await db.orders.update(1, { ...detach(await db.orders.get(1)), pinned: true, note: 'a', units: 99 });
    await db.$sync.now();
    expect(server.orders.get(1)).toEqual(orderJson({ note: 'a' }));
    for (const field of ['pinned', 'number', 'units']) expect(server.orders.get(2)).not.toHaveProperty(field);
    expect(await db.orders.all()).toMatchObject([
      { pinned: true, units: 3 },
      { pinned: true, units: 1 },
    ]);
  });

  test('a readOnly model takes local fields alone', async () => {
    const db = await openTestCache({
      models,
      remote: rest({ baseUrl: 'http://127.0.0.1/api', readOnly: true }),
    });
    await db.orders.ingest(orderJson());
    for (const write of [
      () => db.orders.update(1, { note: 'a' }),
      () => db.orders.delete(1),
      () => db.orders.duplicate(1),
    ])
      await expect(write()).rejects.toMatchObject({ code: 'read-only', model: 'orders' });
    expect(await db.orders.update(1, { pinned: true })).toMatchObject({ pinned: true });
  });
});

const circular = { city: 'Paris' };
circular.street = circular;
const noLines = { items: [{ sku: 'tea', quantity: 0 }] };

test.each([
  [
    'create with a bad line',
    (orders) => orders.create(newOrder(noLines)),
    'invalid',
    /orders.*items\.0\.quantity/,
  ],
  [
    'create with JSON for a date',
    (orders) => orders.create(newOrder({ orderedAt: '2026' })),
    'invalid',
    /orderedAt/,
  ],
  [
    'create with a key',
    (orders) => orders.create(newOrder({ id: 7 })),
    'invalid',
    /orders 7.*server gives keys/,
  ],
  ['create with null', (orders) => orders.create(null), 'invalid', /Expected an object/],
  [
    'update with a bad line',
    (orders) => orders.update(1, noLines),
    'invalid',
    /orders 1.*items\.0\.quantity/,
  ],
  [
    'update against a refinement',
    (orders) => orders.update(1, { refunded: 11 }),
    'invalid',
    /More than was paid/,
  ],
  ['update with NaN', (orders) => orders.update(1, { paid: Number.NaN }), 'invalid', /paid/],
  [
    'update with a dotted path',
    (orders) => orders.update(1, { 'shipping.city': 'x' }),
    'invalid',
    /No such top-level/,
  ],
  ['update of the key', (orders) => orders.update(1, { id: 2 }), 'invalid', /key cannot be changed/],
  ['update with a list', (orders) => orders.update(1, []), 'invalid', /object of fields/],
  ['update with a cycle', (orders) => orders.update(1, { shipping: circular }), 'limit', /contains itself/],
  [
    'update past the limit',
    (orders) => orders.update(1, { gift: { to: 'x'.repeat(5000) } }),
    'limit',
    /recordBytes/,
  ],
  ['update of no record', (orders) => orders.update(9, { note: '' }), 'not-found', /orders 9/],
  [
    'delete by a key from a URL',
    (orders) => orders.delete('1'),
    'invalid',
    /Keys are integers here, and "1"/,
  ],
  ['get without a key', (orders) => orders.get(undefined), 'invalid', /undefined is not one/],
  ['duplicate of no record', (orders) => orders.duplicate(9), 'not-found', /orders 9/],
  [
    'ingest with one bad record',
    (orders) => orders.ingest([orderJson({ id: 2 }), orderJson({ id: 3, ...noLines })]),
    'invalid',
    /orders 3/,
  ],
])('%s is refused by cause and changes nothing', async (_, write, code, message) => {
  const { db } = await openDesk({ limits: { recordBytes: 4000 } });
  const before = await db.$export();
  const error = await write(db.orders).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(HaversackError);
  expect(error).toMatchObject({ code, message: expect.stringMatching(message) });
  expect(await db.$export()).toBe(before);
});
