import { codecs, defineModel, detach } from 'haversack';
import { expect, test } from 'vitest';
import * as z from 'zod';
import { internalsOf } from '../../src/cache/internals.js';
import { openTestCache } from '../support/caches.js';
import { countMap, money, textSet } from './helpers.js';

class Basket {
  constructor(names) {
    this.names = new Set(names);
  }
}

const Order = defineModel({
  schema: z.object({
    id: z.int(),
    status: z.string().default('open'),
    at: codecs.date(),
    shipping: z.object({ city: z.string() }),
    items: z.array(z.object({ sku: z.string(), price: codecs.decimal(), quantity: z.int() })),
    payment: z.discriminatedUnion('kind', [
      z.object({ kind: z.literal('card'), last4: z.string() }),
      z.object({ kind: z.literal('bank'), iban: z.string() }),
    ]),
    tags: textSet,
    counts: countMap,
    fee: money,
    basket: z.codec(z.array(z.string()), z.instanceof(Basket), {
      decode: (names) => new Basket(names),
      encode: ({ names }) => [...names],
    }),
    free: z.unknown().optional(),
  }),
  listKeys: { items: 'sku' },
});

const received = {
  id: 1,
  at: '2024-01-01 02:00:00.123456+02',
  audit: { by: 'Ana' },
  shipping: { city: 'Brest', dock: 4 },
  items: [
    { sku: 'A', price: '19.90', quantity: 1, lot: 'x' },
    { sku: 'B', price: '5.00', quantity: 1, lot: 'y' },
  ],
  payment: { kind: 'card', last4: '4242' },
  tags: ['a'],
  counts: { a: 1 },
  fee: 250,
  basket: ['a'],
};

async function open(limits) {
  const { orders } = await openTestCache({ models: { orders: Order }, limits });
  await orders.ingest(received);
  const stored = async () =>
    (await internalsOf(orders).store.quickRead((reader) => reader.row('orders', 1))).json;
  return { orders, stored };
}

test("an edit keeps undeclared fields and the server's spellings, and writes no default", async () => {
  const { orders, stored } = await open();
  await orders.update(1, (order) => {
    order.shipping.city = 'Lyon';
    order.items.shift();
    order.items[0].quantity = 2;
  });
  expect(await stored()).toEqual({
    ...received,
    shipping: { city: 'Lyon', dock: 4 },
    items: [{ sku: 'B', price: '5.00', quantity: 2, lot: 'y' }],
  });
});

test('writing back an equal copy changes nothing', async () => {
  const { orders, stored } = await open();
  const order = await orders.get(1);
  expect(await orders.update(1, detach(order))).toBe(order);
  expect(await stored()).toEqual(received);
});

test('a new variant keeps nothing of the old one', async () => {
  const { orders, stored } = await open();
  await orders.update(1, (order) => void Object.assign(order.payment, { kind: 'bank', iban: 'FR' }));
  expect((await stored()).payment).toEqual({ kind: 'bank', iban: 'FR' });
});

const changes = [
  ['a field', (order) => Object.assign(order, { status: 'lost' })],
  ['a nested field', (order) => Object.assign(order.items[0], { quantity: 9 })],
  ['a list', (order) => order.items.pop()],
  ['a date', (order) => order.at.setUTCFullYear(1999)],
  ['a set', (order) => order.tags.add('b')],
  ['a map', (order) => order.counts.clear()],
  ['a set inside an instance', (order) => order.basket.names.add('b')],
];

test.each(changes)('%s cannot be changed in an entity, and can in its copy', async (_, change) => {
  const order = await (await open()).orders.get(1);
  expect(() => change(order)).toThrow(TypeError);
  const copy = detach(order);
  change(copy);
  expect(Order.diff(order, copy)).toHaveLength(1);
  expect(Order.diff(order, Order.decode(received))).toEqual([]);
});

test("a copy has its own instance of a codec's class, private state included", async () => {
  const order = await (await open()).orders.get(1);
  const copy = detach(order);
  copy.fee.add(50);
  expect([+order.fee, +copy.fee, +detach(copy).fee]).toEqual([250, 300, 300]);
});

test('a frozen date, set or map still works as one, also when cloned', async () => {
  const { at, tags, counts } = await (await open()).orders.get(1);
  expect(JSON.stringify(at)).toBe('"2024-01-01T00:00:00.123Z"');
  expect(structuredClone([at, tags, counts])).toStrictEqual([
    new Date(+at),
    new Set('a'),
    new Map([['a', 1]]),
  ]);
});

test.each([
  ['too large', 'é'.repeat(1000), 'limit', /limits\.recordBytes/],
  ['too deep', [[[[[[[[1]]]]]]]], 'limit', /limits\.depth/],
  ['past 2^53', 2 ** 53, 'invalid', /free: An integer past 2\^53/],
])('a value that is %s is refused, and nothing changes', async (_, free, code, message) => {
  const { orders, stored } = await open({ recordBytes: 2000, depth: 6 });
  const refusal = { code, model: 'orders', key: 1, message: expect.stringMatching(message) };
  await expect(orders.update(1, { free })).rejects.toMatchObject(refusal);
  await expect(orders.ingest({ ...received, free })).rejects.toMatchObject(refusal);
  expect(await stored()).toEqual(received);
});
