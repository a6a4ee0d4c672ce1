import { rest } from 'haversack';
import { expect, test } from 'vitest';
import { models } from '../../schemas/index.js';
import { startApi } from '../api/client.js';
import { openTestCache } from '../support/caches.js';
import { failingRound, soleProblem } from './support/shop.js';

const openOn = (api, options = {}) =>
  openTestCache({
    models,
    remote: rest({
      baseUrl: api.baseUrl,
      changedSince: { param: 'updatedSince', field: 'updatedAt' },
      deletedWhen: (dto) => Boolean(dto.deletedAt),
      concurrency: 'etag',
      idempotencyHeader: 'Idempotency-Key',
      ...options,
    }),
  });

test('on SQL, with the first reply to every write lost, each write lands once', async () => {
  const api = await startApi();
  const answered = new Set();
  const losingFetch = async (request) => {
    const response = await fetch(request);
    const line = `${request.method} ${request.url}`;
    if (request.method === 'GET' || answered.has(line)) return response;
    answered.add(line);
    throw new TypeError('Failed to fetch');
  };
  const db = await openOn(api, { fetch: losingFetch });
  await db.$sync.now();
  const customer = await db.customers.create({ name: 'Quay Deli', city: 'Brest', country: 'France' });
  const order = await db.orders.duplicate(1, { customerId: customer.id });
  await db.orders.update(2, { notes: 'Mine' });
  await db.orders.delete(3);

  await failingRound(db, 'offline');
  await api.send('PATCH', 'orders/2', { discountPercent: 42 });
  await failingRound(db, 'offline');
  expect(await db.$sync.now()).toMatchObject({ pending: 0, problems: 0 });

  const customers = await api.query("SELECT id FROM customers WHERE name = 'Quay Deli'");
  expect(customers).toHaveLength(1);
  expect(await api.query('SELECT id, customer_id FROM orders WHERE id > 20')).toEqual([
    { id: (await db.orders.get(order.id)).id, customer_id: customers[0].id },
  ]);
  expect((await api.get('orders/2')).body).toMatchObject({ notes: 'Mine', discountPercent: 42 });
  expect(await db.orders.count()).toBe(20);
});

test('on SQL, one statement changes more rows than fit on a page, and deletes one that we edited', async () => {
  const api = await startApi();
  const db = await openOn(api, { params: { limit: 6 } });
  await db.$sync.now();
  await db.orders.update(5, { notes: 'Mine' });
  await api.query('UPDATE orders SET discount_percent = 99, updated_at = now()');
  await api.send('DELETE', 'orders/5');

  await db.$sync.now();
  expect(await db.orders.where({ discountPercent: 99 }).count()).toBe(19);
  await (await soleProblem(db, 'conflict')).resolve('mine');
  await db.$sync.now();
  expect((await api.get('orders/21')).body).toMatchObject({ notes: 'Mine' });
});
