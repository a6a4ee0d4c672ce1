import { rest } from 'haversack';
import { expect, test } from 'vitest';
import { models } from '../../schemas/index.js';
import { startApi } from '../api/client.js';
import { openTestCache } from '../support/caches.js';

test("work saved offline reaches the API once, merged with a colleague's edit", async () => {
  const api = await startApi({ orders: 1200 });
  const options = { name: 'main-job', models, remote: rest({ baseUrl: api.baseUrl }) };
  const first = await openTestCache(options);
  await first.$sync.now();
  expect(await first.orders.count()).toBe(1200);

  await api.stop();
  const draft = await first.orders.edit(7);
  draft.value.shipping.city = 'Lyon';
  expect((await first.orders.get(7))?.shipping.city).not.toBe('Lyon');
  await draft.save();
  const customer = await first.customers.create({ name: 'Quay Deli', city: 'Brest', country: 'France' });
  const product = await first.products.duplicate(1, { name: 'Salted butter' });
  const order = await first.orders.duplicate(7, {
    customerId: customer.id,
    items: [{ productId: product.id, quantity: 3, unitPrice: 7.5 }],
  });
  await expect(first.$sync.now()).rejects.toMatchObject({ code: 'offline' });
  expect(first.$sync.status).toMatchObject({ state: 'offline', pending: 4, problems: 0 });
  await first.$close();

  await api.restart();
  await api.send('PATCH', 'orders/7', { notes: 'Ring twice' });
  const db = await openTestCache({ ...options, autoSync: true });
  await expect.poll(() => db.$sync.status, { timeout: 20_000 }).toMatchObject({ state: 'idle', pending: 0 });

  expect((await api.get('orders/7')).body).toMatchObject({ notes: 'Ring twice', shipping: { city: 'Lyon' } });
  const sent = await db.orders.where({ id: order.id }).include('customer.orders', 'products').first();
  expect(sent).toMatchObject({ id: 1201, customer: { name: 'Quay Deli', orders: [{ id: 1201 }] } });
  expect((await api.listAll('orders')).slice(1200)).toMatchObject([
    { customerId: sent?.customer?.id, items: [{ productId: sent?.products[0]?.id, unitPrice: '7.50' }] },
  ]);
  expect(await db.orders.stateOf(1201)).toEqual({ status: 'synced', stableKey: order.id });
  expect(await db.$sync.now()).toEqual({ pulled: 0, pushed: 0, pending: 0, problems: 0 });
});
