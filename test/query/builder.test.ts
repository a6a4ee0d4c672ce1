import { defineModel } from 'haversack';
import { expect, test } from 'vitest';
import * as z from 'zod';
import { textSet } from '../model/helpers.js';
import { openTestCache } from '../support/caches.js';
import { openShop } from './shop.js';
import { keysOf } from './things.js';

test('each step gives a new query and leaves the last one as it was', async () => {
  const { orders } = await openShop();
  const open = orders.where({ status: 'open' });
  expect(await open.orderBy('id', 'desc').limit(2).pluck('id')).toEqual([4, 3]);
  expect(await open.filter((order) => order.lines > 0).pluck('id')).toEqual([1, 3]);
  expect(await open.pluck('id')).toEqual([1, 3, 4]);
});

test('first, at and count keep within offset and limit', async () => {
  const middle = (await openShop()).orders.offset(1).limit(2);
  expect(
    keysOf(await Promise.all([middle.first(), ...[1, 2, -1, -2, -3].map((index) => middle.at(index))])),
  ).toEqual([2, 3, undefined, 3, 2, undefined]);
  expect(await middle.count()).toBe(2);
});

test('pluck and sum go through lists, and a sum gathers no rounding', async () => {
  const { orders } = await openShop();
  expect(await orders.pluck('items.price')).toEqual([[0.1, 0.2], [0.3], [4], []]);
  expect(await orders.limit(2).sum('items.price')).toBe(0.6);
  expect(await orders.limit(0).sum('lines')).toBe(0);
});

test('computed fields filter and sort', async () => {
  const { orders } = await openShop();
  expect(
    await orders
      .where({ lines: { gte: 1 } })
      .orderBy('lines')
      .pluck('id'),
  ).toEqual([2, 3, 1]);
});

test('after pages on from a row that has since been deleted', async () => {
  const { orders } = await openShop();
  const page = orders.orderBy('status').limit(2);
  const last = await page.at(-1);
  await orders.delete(last.id);
  expect(await page.after(last).pluck('id')).toEqual([4, 2]);
});

test('undefined asks for a missing value, and as a bound is no bound', async () => {
  const { orders } = await openShop();
  expect(await orders.where({ customerId: undefined }).pluck('id')).toEqual([4]);
  expect(await orders.where({ customerId: { gt: undefined, in: undefined } }).count()).toBe(4);
  expect(await orders.where({ customerId: { gt: -Infinity, lt: Infinity } }).count()).toBe(3);
});

test('queries and get give the same object', async () => {
  const { orders } = await openShop();
  expect(await orders.where({ status: 'shipped' }).first()).toBe(await orders.get(2));
});

test('paths reach into every variant, and into sets', async () => {
  const variant = (kind, value, data) =>
    z.object({ id: z.int(), kind: z.literal(kind), value, data: z.object(data), tags: textSet });
  const schema = z.discriminatedUnion('kind', [
    variant('a', z.string(), { x: z.int() }),
    variant('b', z.int(), { y: z.int() }),
  ]);
  const { rows } = await openTestCache({
    models: { rows: defineModel({ schema, indexes: ['value', 'data.y', 'tags'] }) },
  });
  await rows.ingest([
    { id: 1, kind: 'a', value: '5', data: { x: 1 }, tags: ['new'] },
    { id: 2, kind: 'b', value: 5, data: { y: 1 }, tags: ['news', 'old'] },
  ]);
  const filters = [
    { value: '5' },
    { value: { gt: 1 } },
    { 'data.y': 1 },
    { 'data.y': null },
    { tags: { contains: 'new' } },
  ];
  expect(await Promise.all(filters.map((filter) => rows.where(filter).pluck('id')))).toEqual([
    [1],
    [2],
    [2],
    [1],
    [1],
  ]);
});

test('a decimal class compares by its number, whatever its length', async () => {
  class Decimal {
    constructor(text) {
      this.text = text;
    }
    valueOf() {
      return this.text;
    }
  }
  const amount = z.codec(z.string(), z.instanceof(Decimal), {
    decode: (text) => new Decimal(text),
    encode: ({ text }) => text,
  });
  const { rows } = await openTestCache({
    models: { rows: defineModel({ schema: z.object({ id: z.int(), amount }), indexes: ['amount'] }) },
  });
  const ascending = [
    '-1e+21',
    '-10',
    '-1.5',
    '-1',
    '-1e-7',
    '0',
    '1e-7',
    '0.33333333333333333333',
    '0.33333333333333333334',
    '9.5',
    '10.00',
    '1e+21',
  ];
  await rows.ingest(ascending.toReversed().map((amount, id) => ({ id, amount })));
  expect(await rows.orderBy('amount').pluck('amount')).toEqual(ascending.map((text) => new Decimal(text)));
  expect(await rows.where({ amount: { gt: new Decimal('0.3'), lte: new Decimal('10') } }).count()).toBe(4);
});

test.each([
  [(orders) => orders.where({ state: 'open' }), /state: No such path/],
  [(orders) => orders.where(() => true), /Expected an object/],
  [(orders) => orders.where({ id: '1' }), /id: A string cannot be compared/],
  [(orders) => orders.where({ at: { gt: '2024-01-01' } }), /this date field/],
  [(orders) => orders.where({ at: new Date(Number.NaN) }), /this date field/],
  [(orders) => orders.where({ status: ['open'] }), /cannot be compared/],
  [(orders) => orders.where({ id: { eq: 1 } }), /"eq" is no operator/],
  [(orders) => orders.where({ id: { in: 1 } }), /take a list/],
  [(orders) => orders.where({ $or: {} }), /list of filters/],
  [(orders) => orders.filter({}), /Expected a function/],
  [(orders) => orders.orderBy('items.price'), /no one value/],
  [(orders) => orders.orderBy('id', 'DESC'), /not "DESC"/],
  [(orders) => orders.limit(-1), /limit: Expected a whole number/],
  [(orders) => orders.offset(1.5), /offset: Expected a whole number/],
  [(orders) => orders.at(0.5), /at: Expected a whole number/],
  [(orders) => orders.after(3), /Expected an entity/],
  [(orders) => orders.include('customer.cart'), /cart: No such relation/],
  [(orders) => orders.sum('status'), /Only numbers/],
  [(orders) => orders.subscribe({ next() {} }), /subscribe: Expected a function/],
])('bad query %$ is refused with its cause', async (ask, message) => {
  const { orders } = await openShop();
  await expect(async () => ask(orders)).rejects.toMatchObject({
    code: 'invalid',
    message: expect.stringMatching(message),
  });
});
