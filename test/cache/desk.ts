import { codecs, defineModel } from 'haversack';
import { memoryRemote } from 'haversack/testing';
import * as z from 'zod';
import { openTestCache } from '../support/caches.js';

// Models with every kind of value that is hard to copy, for the tests of drafts and collections.

export class Money {
  #cents;
  constructor(cents) {
    this.#cents = cents;
  }
  get cents() {
    return this.#cents;
  }
  add(cents) {
    this.#cents += cents;
  }
}

const money = z.codec(z.int().min(0), z.instanceof(Money), {
  decode: (cents) => new Money(cents),
  encode: (amount) => amount.cents,
});
const tags = z.codec(z.array(z.string()), z.set(z.string()), {
  decode: (list) => new Set(list),
  encode: (set) => [...set],
});
const milestones = z.codec(z.record(z.string(), z.int()), z.map(z.string(), z.date()), {
  decode: (record) => new Map(Object.entries(record).map(([name, ms]) => [name, new Date(ms)])),
  encode: (map) => Object.fromEntries([...map].map(([name, date]) => [name, date.getTime()])),
});

export const Order = defineModel({
  schema: z
    .object({
      id: z.int().positive(),
      customerId: z.int().positive().nullable().default(null),
      status: z.enum(['open', 'shipped']).default('open'),
      note: z.string().max(40).default(''),
      orderedAt: codecs.date(),
      shipping: z.object({ city: z.string().min(1), street: z.string() }),
      gift: z.object({ to: z.string() }).nullable().default(null),
      items: z.array(z.object({ sku: z.string(), quantity: z.int().positive() })),
      paid: z.int().default(0),
      refunded: z.int().default(0),
      freight: money.optional(),
      tags: tags.optional(),
      milestones: milestones.optional(),
      payment: z
        .discriminatedUnion('kind', [
          z.object({ kind: z.literal('card'), last4: z.string(), expires: codecs.date() }),
          z.object({ kind: z.literal('invoice'), days: z.int() }),
        ])
        .optional(),
      number: z.string(),
      pinned: z.boolean().optional(),
    })
    .refine(({ paid, refunded }) => refunded <= paid, { path: ['refunded'], message: 'More than was paid' }),
  serverFields: ['number'],
  localFields: ['pinned'],
  indexes: ['status'],
  listKeys: { items: 'sku' },
  relations: { customer: { one: 'customers', field: 'customerId' } },
  computed: { units: ({ items }) => items.reduce((sum, { quantity }) => sum + quantity, 0) },
});

export const Customer = defineModel({
  schema: z.object({ id: z.int().positive(), name: z.string().min(1), visits: z.int().default(0) }),
});

export const Tag = defineModel({
  schema: z.object({ id: z.string(), label: z.string() }),
  keySource: 'client',
});

export const models = { orders: Order, customers: Customer, tags: Tag };

export const orderJson = (changes = {}) => ({
  id: 1,
  customerId: 1,
  note: '',
  orderedAt: '2026-03-01T11:30:00+02:00',
  shipping: { city: 'Paris', street: 'Rue Neuve', dock: 4 },
  items: [
    { sku: 'tea', quantity: 2 },
    { sku: 'jam', quantity: 1 },
  ],
  paid: 10,
  freight: 500,
  tags: ['rush'],
  milestones: { packed: 1000 },
  payment: { kind: 'card', last4: '4242', expires: '2028-01-01T00:00:00.000Z' },
  number: 'A-1',
  undeclared: 'kept',
  ...changes,
});

export const newOrder = (changes = {}) => ({
  orderedAt: new Date(0),
  shipping: { city: 'Brest', street: 'Quai Est' },
  items: [{ sku: 'tea', quantity: 1 }],
  ...changes,
});

/** A cache that has pulled order 1 and customer 1. `openTab` opens the same database again. */
export async function openDesk(options = {}) {
  const server = memoryRemote(models, { orders: [orderJson()], customers: [{ id: 1, name: 'Corner Café' }] });
  const name = crypto.randomUUID();
  const openTab = (more = {}) => openTestCache({ name, models, remote: server, ...options, ...more });
  const db = await openTab();
  await db.$sync.now();
  const reload = () => db.$close().then(() => openTab());
  return { db, server, name, openTab, reload };
}

/** A promise that the test settles, to hold a callback at a chosen point. */
export function gate() {
  let open = (_value?: unknown) => {};
  const opened = new Promise((resolve) => {
    open = resolve;
  });
  return { open, opened };
}
