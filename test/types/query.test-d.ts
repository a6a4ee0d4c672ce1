import type { Entity, Filter } from 'haversack';
import { expectTypeOf, test } from 'vitest';
import { type Customer, db, Money, type Order, type Product } from './models.js';

type OrderEntity = Entity<typeof Order>;
const { orders } = db;

test('a filter takes decoded values and the operators that fit them', () => {
  orders.where({ status: 'open', 'shipping.city': { startsWith: 'L' }, orderedAt: { gte: new Date() } });
  orders.where({ 'items.quantity': { gt: 1 }, tags: { contains: 'gift' }, units: { lt: 3 }, rush: true });
  orders.where({ shippedAt: null, fee: { gt: new Money(1) }, $or: [{ id: { in: [1] } }, { tags: null }] });
  orders.where({ fee: { ne: null }, status: { in: undefined } });
  db.payments.where({ kind: 'card', 'bank.iban': { contains: 'FR' }, last4: null });
  db.manuals.where({ 'root.sections.sections.title': 'a', 'labels.en': 'x', 'extra.any.path': { gt: 1 } });
  db.manuals.where({ 'data.colour': 'red' }).orderBy('data.rank');
  orders.where({ status: { notIn: ['open'] } } satisfies Filter<typeof Order>);
});

test('a wrong path, value or operator does not compile', () => {
  // @ts-expect-error no such path
  orders.where({ 'shipping.town': 'Lyon' });
  // @ts-expect-error not one of the choices
  orders.where({ status: 'lost' });
  // @ts-expect-error the JSON form
  orders.where({ orderedAt: '2024-01-01' });
  // @ts-expect-error never null
  orders.where({ status: null });
  // @ts-expect-error text alone has a start
  orders.where({ id: { startsWith: '1' } });
  // @ts-expect-error booleans have no range
  orders.where({ rush: { gt: false } });
  // @ts-expect-error nested fields take dotted paths
  orders.where({ shipping: { city: 'Lyon', region: null } });
  // @ts-expect-error a list is matched by its elements
  orders.where({ tags: ['gift'] });
  // @ts-expect-error no such path
  orders.where({ $or: [{ nope: 1 }] });
  // @ts-expect-error no variant has it
  db.payments.where({ iban: 'FR' });
});

test('only single values sort, and only numbers sum', async () => {
  orders.orderBy('shipping.city', 'desc').orderBy('units').orderBy('fee').orderBy('shippedAt');
  // @ts-expect-error through a list
  orders.orderBy('items.quantity');
  // @ts-expect-error a list
  orders.orderBy('tags');
  // @ts-expect-error an object
  orders.orderBy('shipping');
  expectTypeOf(await orders.sum('items.quantity')).toEqualTypeOf<number>();
  // @ts-expect-error text
  orders.sum('shipping.city');
});

test('results have the types of their paths', async () => {
  expectTypeOf(await orders.all()).toEqualTypeOf<OrderEntity[]>();
  expectTypeOf(await orders.at(-1)).toEqualTypeOf<OrderEntity | undefined>();
  expectTypeOf(await orders.pluck('shipping.region')).toEqualTypeOf<(string | null)[]>();
  expectTypeOf(await orders.pluck('items.quantity')).toEqualTypeOf<number[][]>();
  expectTypeOf(await db.payments.pluck('bank.iban')).toEqualTypeOf<(string | undefined)[]>();
  orders.subscribe((rows) => expectTypeOf(rows).toEqualTypeOf<readonly OrderEntity[]>());
});

test('include nests, adds up, and gives only what was asked for', async () => {
  const row = await orders.include('customer.orders.products').limit(1).include('products').first();
  if (!row) return;
  expectTypeOf(row.products).toEqualTypeOf<readonly (Entity<typeof Product> | undefined)[]>();
  expectTypeOf(row.customer?.orders[0]?.products[0]?.price).toEqualTypeOf<number | undefined>();
  // @ts-expect-error not included
  row.customer?.parent;
  // @ts-expect-error no such relation
  orders.include('client');
  // @ts-expect-error no such relation of customers
  orders.include('customer.products');
  // @ts-expect-error it has no relations
  db.products.include('orders');
  expectTypeOf(await orders.related(row, 'customer')).toEqualTypeOf<Entity<typeof Customer> | undefined>();
  // @ts-expect-error no such relation
  orders.related(row, 'client');
});
