import { codecs, defineModel, detach } from 'haversack';
import { expect, test } from 'vitest';
import * as z from 'zod';

const Order = defineModel({
  schema: z.object({
    id: z.int(),
    status: z.enum(['open', 'shipped']).default('open'),
    at: codecs.date().nullable(),
    tags: z.array(z.string()),
    items: z.array(z.object({ sku: z.string(), price: codecs.decimal() })),
    payment: z.discriminatedUnion('kind', [
      z.object({ kind: z.literal('card'), code: z.int(), data: z.object({ last4: z.string() }) }),
      z.object({ kind: z.literal('bank'), code: z.string(), data: z.object({ iban: z.string() }) }),
    ]),
    rev: z.int(),
    seen: z.boolean().optional(),
  }),
  listKeys: { items: 'sku' },
  serverFields: ['rev'],
  localFields: ['seen'],
});

const order = Order.decode({
  id: 1,
  at: '2024-01-01T02:00:00+02:00',
  tags: ['a'],
  items: [
    { sku: 'A', price: '1.50' },
    { sku: 'B', price: '2' },
  ],
  payment: { kind: 'card', code: 1, data: { last4: '4242' } },
});

test('fields lists every path of every variant, with what a form needs', () => {
  const field = (path, type, rest) => ({ path, type, optional: false, nullable: false, ...rest });
  expect(Order.fields).toEqual([
    field('id', 'integer', { role: 'key' }),
    field('status', 'enum', { optional: true, values: ['open', 'shipped'] }),
    field('at', 'date', { nullable: true }),
    field('tags', 'list'),
    field('items', 'list'),
    field('items.sku', 'string'),
    field('items.price', 'number'),
    field('payment', 'object'),
    field('payment.kind', 'enum', { values: ['card', 'bank'] }),
    field('payment.code', 'other'),
    field('payment.data', 'object'),
    field('payment.data.last4', 'string', { optional: true }),
    field('payment.data.iban', 'string', { optional: true }),
    field('rev', 'integer', { optional: true, role: 'server' }),
    field('seen', 'boolean', { optional: true, role: 'local' }),
  ]);
});

test('fields ends where a schema repeats', () => {
  const part = z.object({ name: z.string(), parts: z.lazy(() => z.array(part)) });
  const { fields } = defineModel({ schema: z.object({ id: z.int(), part }) });
  expect(fields.map(({ path }) => path)).toEqual(['id', 'part', 'part.name', 'part.parts']);
});

test('diff gives decoded values, by element in a keyed list and whole otherwise', () => {
  const edited = detach(order);
  edited.at = new Date(0);
  edited.tags.push('b');
  edited.items = [{ sku: 'B', price: 3 }];
  edited.payment = { kind: 'bank', code: 'x', data: { iban: 'FR' } };
  edited.seen = true;
  expect(Order.diff(order, edited)).toEqual([
    { path: 'at', from: new Date('2024-01-01'), to: new Date(0) },
    { path: 'tags', from: ['a'], to: ['a', 'b'] },
    { path: 'items.0', from: { sku: 'A', price: 1.5 }, to: undefined },
    { path: 'items.0.price', from: 2, to: 3 },
    { path: 'payment', from: order.payment, to: edited.payment },
    { path: 'seen', from: undefined, to: true },
  ]);
});

test('diff decodes each side by its own variant', () => {
  const Event = defineModel({
    schema: z.discriminatedUnion('kind', [
      z.object({ id: z.int(), kind: z.literal('due'), value: codecs.epoch('s') }),
      z.object({ id: z.int(), kind: z.literal('paid'), value: z.int() }),
    ]),
  });
  expect(
    Event.diff({ id: 1, kind: 'due', value: new Date(5000) }, { id: 1, kind: 'paid', value: 7 }),
  ).toEqual([
    { path: 'kind', from: 'due', to: 'paid' },
    { path: 'value', from: new Date(5000), to: 7 },
  ]);
});

test('jsonSchema describes the JSON, not the entity', () => {
  expect(Order.jsonSchema()).toMatchObject({
    type: 'object',
    required: ['id', 'at', 'tags', 'items', 'payment', 'rev'],
    properties: {
      status: { enum: ['open', 'shipped'] },
      items: { items: { properties: { price: { type: 'string' } } } },
    },
  });
});
