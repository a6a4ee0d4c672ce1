import { expect, test } from 'vitest';
import { Customer, Order, orderStatuses, orderTotals, Product } from '../../schemas/index.js';
import { idsOf, range, startApi } from './client.js';

test('the seed is valid, consistent, in the past, and has orders at every stage', async () => {
  const { listAll } = await startApi({ orders: 2000 });
  const orders = (await listAll('orders')).map((json) => Order.decode(json));
  const customerIds = idsOf((await listAll('customers')).map((json) => Customer.decode(json)));
  const productIds = idsOf((await listAll('products')).map((json) => Product.decode(json)));

  expect(idsOf(orders)).toEqual(range(1, 2000));
  expect(new Set(orders.map(({ status }) => status))).toEqual(new Set(orderStatuses));
  expect(new Set(orders.map(({ customerId }) => customerId))).toEqual(new Set(customerIds));
  expect(new Set(orders.flatMap(({ items }) => items.map((line) => line.productId)))).toEqual(
    new Set(productIds),
  );
  for (const { status, orderedAt, shippedAt, updatedAt, total } of orders) {
    const times = [orderedAt, shippedAt ?? orderedAt, updatedAt, new Date()].map(Number);
    expect(times).toEqual(times.toSorted((a, b) => a - b));
    expect(shippedAt !== null).toBe(status === 'shipped' || status === 'delivered');
    expect(total).toBeGreaterThan(0);
  }
});

test('totals are exact to the cent, and are never part of the JSON', async () => {
  const items = [
    { productId: 1, quantity: 3, unitPrice: 0.1 },
    { productId: 2, quantity: 7, unitPrice: 19.99 },
  ];
  const totals = { subtotal: 140.23, discount: 21.03, total: 126.1 };
  expect(orderTotals({ items, discountPercent: 15, freight: 6.9 })).toEqual(totals);

  const { send } = await startApi();
  const { body } = await send('PATCH', 'orders/1', {
    items: items.map((line) => ({ ...line, unitPrice: String(line.unitPrice) })),
    discountPercent: 15,
    freight: '6.90',
  });
  expect(Order.decode(body)).toMatchObject(totals);
  expect(Order.encode(Order.decode(body))).not.toHaveProperty('total');
});
