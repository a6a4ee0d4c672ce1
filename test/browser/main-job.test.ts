import { expect, test } from 'vitest';
import { startSite } from './harness/site.js';
import { eventually, insecure, newContext, openShopTab, openTab, SETTLED, statusOf } from './harness/tabs.js';

test.each([
  { where: 'a secure origin', address: (origin) => origin, secure: true },
  { where: 'a plain-http address', address: insecure, secure: false },
])(
  "work saved offline on $where reaches the API by itself, once, beside a colleague's edit",
  async (place) => {
    const { api, origin, writes } = await startSite();
    const url = place.address(origin);
    const context = await newContext();
    const customersBefore = await api.listAll('customers');

    const first = await openShopTab(context, url);
    const abilities = await first.evaluate(() =>
      [isSecureContext, navigator.locks, navigator.serviceWorker, crypto.randomUUID].map(Boolean),
    );
    expect(abilities).toEqual(Array(4).fill(place.secure));
    expect(await first.evaluate(() => db.orders.count())).toBe(20);

    await context.setOffline(true);
    const orderKey = await first.evaluate(async () => {
      const draft = await db.orders.edit(7);
      draft.value.shipping.city = 'Quimper';
      await draft.save();
      const customer = await db.customers.create({ name: 'Quay Deli', city: 'Brest', country: 'France' });
      const order = await db.orders.create({
        customerId: customer.id,
        orderedAt: new Date('2026-03-01T09:30:00Z'),
        shipping: draft.value.shipping,
        items: [{ productId: 1, quantity: 3, unitPrice: 7.5 }],
      });
      return order.id;
    });
    await eventually(() => statusOf(first)).toEqual({ state: 'offline', pending: 3, problems: 0 });
    await first.close();

    expect((await api.send('PATCH', 'orders/7', { notes: 'Ring twice' })).status).toBe(200);

    const second = await openTab(context, url);
    await second.evaluate(() => openShop());
    const saved = () =>
      second.evaluate(async (key) => {
        const { shipping, notes } = await db.orders.get(7);
        const { id, customer } = await db.orders.where({ id: key }).include('customer').first();
        return { city: shipping.city, notes, id, customer: customer.name };
      }, orderKey);
    expect(await saved()).toMatchObject({ city: 'Quimper', id: orderKey, customer: 'Quay Deli' });
    await eventually(() => statusOf(second)).toEqual({ state: 'offline', pending: 3, problems: 0 });
    expect(writes).toEqual([]);

    await context.setOffline(false);
    await eventually(() => statusOf(second)).toEqual(SETTLED);

    expect((await api.get('orders/7')).body).toMatchObject({
      notes: 'Ring twice',
      shipping: { city: 'Quimper' },
    });
    const newCustomers = (await api.listAll('customers')).slice(customersBefore.length);
    expect(newCustomers).toMatchObject([{ name: 'Quay Deli' }]);
    expect((await api.listAll('orders')).slice(20)).toMatchObject([
      { id: 21, customerId: newCustomers[0].id, items: [{ productId: 1, quantity: 3, unitPrice: '7.50' }] },
    ]);
    expect(writes.toSorted()).toEqual(['PATCH /api/orders/7', 'POST /api/customers', 'POST /api/orders']);
    expect(await saved()).toEqual({ city: 'Quimper', notes: 'Ring twice', id: 21, customer: 'Quay Deli' });
    expect(await second.evaluate(() => errors)).toEqual([]);
  },
);

test.each([
  { server: 'honours an idempotency key', resource: { idempotencyHeader: 'Idempotency-Key' }, posts: 2 },
  { server: 'knows no idempotency key', resource: {}, posts: 1 },
])('a create whose reply breaks off is stored once by a server that $server', async ({ resource, posts }) => {
  const { api, origin, writes, holdReply } = await startSite();
  const page = await openShopTab(await newContext(), insecure(origin), { resource });

  const held = holdReply('POST /api/customers');
  const headersArrived = page.waitForResponse((response) => response.request().method() === 'POST');
  await page.evaluate(() => db.customers.create({ name: 'Quay Deli', city: 'Brest', country: 'France' }));
  await headersArrived;
  (await held).lose();

  await eventually(() => statusOf(page)).toEqual(SETTLED);
  const stored = (await api.listAll('customers')).filter(({ name }) => name === 'Quay Deli');
  expect(stored).toHaveLength(1);
  expect(writes).toHaveLength(posts);
  expect(await page.evaluate(() => db.customers.where({ name: 'Quay Deli' }).pluck('id'))).toEqual([
    stored[0].id,
  ]);
});
