import {
  BTreeIndex,
  createCollection,
  createIndexedDB,
  createLiveQueryCollection,
  eq,
  gte,
  indexedDBCollectionOptions,
} from '@tanstack/db';
import { type Order, QUERY_LIMIT } from '../orders.js';
import { type Database, forEachPage } from './contender.js';

export const orderStore = 'orders';

export async function open(): Promise<Database> {
  const db = await createIndexedDB({ name: 'bench', version: 1, stores: ['orders'] });
  const orders = createCollection(
    indexedDBCollectionOptions<Order, string>({ db, name: 'orders', getKey: ({ id }) => id, gcTime: 0 }),
  );
  // Its indexes are in memory and on one field, so the one that sorts stands in for the compound index.
  for (const field of ['orderedAt', 'customerId', 'updatedAt'] as const)
    orders.createIndex((order) => order[field], { indexType: BTreeIndex });
  await orders.preload();

  const newest = (since = '') =>
    createLiveQueryCollection((query) =>
      query
        .from({ order: orders })
        .where(({ order }) => eq(order.status, 'open'))
        .where(({ order }) => gte(order.orderedAt, since))
        .orderBy(({ order }) => order.orderedAt, 'desc')
        .limit(QUERY_LIMIT),
    );
  async function sync() {
    const all: Order[] = [];
    await forEachPage((page) => all.push(...page));
    await orders.utils.importData(all);
  }
  return {
    sync,
    refresh: sync,
    count: async () => orders.size,
    newest: () => newest().toArrayWhenReady(),
    get: async (id) => orders.get(id),
    save: (id, notes) =>
      orders.update(id, (order) => {
        order.notes = notes;
      }).isPersisted.promise,
    watch(since, listener) {
      const live = newest(since);
      live.subscribeChanges(() => listener(live.toArray), { includeInitialState: true });
    },
  };
}
