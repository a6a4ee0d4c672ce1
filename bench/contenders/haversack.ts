import { codecs, defineModel, openCache, rest } from 'haversack';
import * as z from 'zod';
import { QUERY_LIMIT, STATUSES } from '../orders.js';

// Written in the forms that Zod and zod/mini share, so that the size of the whole app can be taken with either.
const text = (maxLength: number) => z.string().check(z.maxLength(maxLength));
const positive = z.int().check(z.positive());
const money = z.number().check(z.nonnegative());

const Order = defineModel({
  schema: z.object({
    id: text(8),
    customerId: positive,
    status: z.enum(STATUSES),
    orderedAt: codecs.date(),
    shippedAt: codecs.date().nullable(),
    shipping: z.object({
      name: text(120),
      street: text(120),
      city: text(80),
      postalCode: text(20),
      country: text(80),
    }),
    items: z.array(z.object({ productId: positive, name: text(120), quantity: positive, unitPrice: money })),
    freight: money,
    notes: text(2000),
    version: positive,
    createdAt: codecs.date(),
    updatedAt: codecs.date(),
  }),
  serverFields: ['version', 'createdAt', 'updatedAt'],
  indexes: [['status', 'orderedAt'], 'customerId', 'updatedAt'],
  listKeys: { items: 'productId' },
});

export const orderStore = 'records';

export async function open() {
  const db = await openCache({
    name: 'bench',
    models: { orders: Order },
    remote: rest({ baseUrl: '/api', concurrency: { versionField: 'version' } }),
    autoSync: false,
    onError: reportError,
  });
  const newest = db.orders.where({ status: 'open' }).orderBy('orderedAt', 'desc').limit(QUERY_LIMIT);
  return {
    cache: db,
    sync: () => db.$sync.now(),
    refresh: () => db.$sync.now({ full: true }),
    count: () => db.orders.count(),
    unsent: async () => db.$sync.status.pending,
    newest: () => newest.all(),
    get: (id: string) => db.orders.get(id),
    save: (id: string, notes: string) => db.orders.update(id, { notes }),
    watch: (since: string, listener: Parameters<typeof newest.subscribe>[0]) =>
      newest.where({ orderedAt: { gte: new Date(since) } }).subscribe(listener),
  };
}
