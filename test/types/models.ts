import { codecs, defineModel, openCache } from 'haversack';
import * as z from 'zod';
import * as mini from 'zod/mini';

export class Money {
  readonly #cents: number;
  constructor(cents: number) {
    this.#cents = cents;
  }
  valueOf() {
    return this.#cents;
  }
}

const money = z.codec(z.int(), z.instanceof(Money), {
  decode: (cents) => new Money(cents),
  encode: (value) => value.valueOf(),
});

export const Customer = defineModel({
  schema: z.object({ code: z.string(), name: z.string(), parentCode: z.string().optional() }),
  key: 'code',
  keySource: 'client',
  relations: {
    orders: { many: 'orders', inverse: 'customer' },
    parent: { one: 'customers', field: 'parentCode' },
  },
});

export const Order = defineModel({
  schema: z.object({
    id: z.int(),
    customerCode: z.string(),
    status: z.enum(['open', 'shipped']).default('open'),
    orderedAt: codecs.date(),
    shippedAt: codecs.date().nullish(),
    rush: z.boolean().default(false),
    fee: money.optional(),
    tags: z.array(z.string()).default([]),
    shipping: z.object({ city: z.string(), region: z.string().nullable().default(null) }),
    items: z.array(z.object({ productId: z.int(), quantity: z.int().default(1) })),
    updatedAt: codecs.date(),
  }),
  serverFields: ['updatedAt'],
  listKeys: { items: 'productId' },
  relations: {
    customer: { one: 'customers', field: 'customerCode' },
    products: { many: 'products', field: 'items.productId' },
  },
  computed: { units: (order) => order.items.reduce((sum, item) => sum + item.quantity, 0) },
});

export const Product = defineModel({
  schema: mini.object({
    id: mini.int(),
    name: mini._default(mini.string(), ''),
    price: codecs.decimal(),
    until: mini.optional(codecs.day()),
  }),
  indexes: ['price'],
});

export const Payment = defineModel({
  schema: z.discriminatedUnion('kind', [
    z.object({ id: z.int(), kind: z.literal('card'), last4: z.string(), note: z.string().default('') }),
    z.object({ id: z.int(), kind: z.literal('gift'), last4: z.string(), note: z.string() }),
    z.object({ id: z.int(), kind: z.literal('transfer'), bank: z.object({ iban: z.string() }) }),
  ]),
  indexes: ['kind', 'bank.iban'],
});

const section = z.object({
  title: z.string(),
  get sections() {
    return z.array(section);
  },
});

export const Manual = defineModel({
  schema: z.object({
    id: z.int(),
    root: section,
    labels: z.record(z.string(), z.string()),
    extra: z.unknown().optional(),
    data: z.json().optional(),
    size: z.tuple([z.number(), z.number()]).optional(),
  }),
  indexes: ['root.sections.title', 'labels.en'],
  listKeys: { 'root.sections': 'title' },
});

export const models = {
  orders: Order,
  customers: Customer,
  products: Product,
  payments: Payment,
  manuals: Manual,
};

export const db = await openCache({
  name: 'types',
  models,
  settings: z.object({ theme: z.enum(['light', 'dark']).default('light'), since: codecs.date() }),
});
