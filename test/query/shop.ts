import { codecs, defineModel, rest } from 'haversack';
import * as z from 'zod';
import { openTestCache } from '../support/caches.js';

export const models = {
  customers: defineModel({
    schema: z.object({
      id: z.int().positive(),
      name: z.string(),
      parentId: z.int().nullable().default(null),
      likedIds: z.array(z.int()).default([]),
    }),
    relations: {
      orders: { many: 'orders', inverse: 'customer' },
      parent: { one: 'customers', field: 'parentId' },
      branches: { many: 'customers', inverse: 'parentId' },
      liked: { many: 'products', field: 'likedIds' },
    },
  }),
  orders: defineModel({
    schema: z.object({
      id: z.int().positive(),
      customerId: z.int().positive().nullable(),
      status: z.enum(['open', 'shipped']).default('open'),
      at: codecs.date().optional(),
      items: z.array(z.object({ productId: z.int(), price: codecs.decimal() })).default([]),
    }),
    indexes: ['status'],
    relations: {
      customer: { one: 'customers', field: 'customerId' },
      products: { many: 'products', field: 'items.productId' },
    },
    computed: { lines: (order) => order.items.length },
  }),
  products: defineModel({
    schema: z.object({ id: z.int(), name: z.string() }),
    relations: { orders: { many: 'orders', inverse: 'products' } },
  }),
};

const line = (productId, price) => ({ productId, price });

/** Customer 9 and product 9 are referred to, but are not there. */
export async function openShop(options = {}) {
  const db = await openTestCache({ models, ...options });
  await db.products.ingest([
    { id: 1, name: 'Tea' },
    { id: 2, name: 'Jam' },
  ]);
  await db.customers.ingest([
    { id: 1, name: 'Quay', likedIds: [2, 9, 1] },
    { id: 2, name: 'Quay North', parentId: 1 },
  ]);
  await db.orders.ingest([
    { id: 1, customerId: 1, items: [line(2, '0.10'), line(1, '0.20')] },
    { id: 2, customerId: 1, status: 'shipped', items: [line(1, '0.30')] },
    { id: 3, customerId: 9, items: [line(9, '4')] },
    { id: 4, customerId: null },
  ]);
  return db;
}

/** A server that lists what `lists` holds, and gives each created record the next key from 100. */
export function standInServer(lists = {}, resources = {}) {
  let nextKey = 100;
  return rest({
    baseUrl: 'http://127.0.0.1/api',
    resources,
    async fetch(input, init) {
      const request = new Request(input, init);
      if (request.method === 'POST') return Response.json({ ...(await request.json()), id: nextKey++ });
      const [model, key] = new URL(request.url).pathname.split('/').slice(2);
      return key ? Response.json({}, { status: 404 }) : Response.json(lists[model] ?? []);
    },
  });
}

/** Subscribes, and gives the list of all that is emitted once the first rows are in it. */
export function record(query) {
  const emitted = [];
  return new Promise((resolve) => {
    emitted.stop = query.subscribe((rows) => {
      emitted.push(rows);
      resolve(emitted);
    });
  });
}
