import { createRxDatabase, type RxCollection, type RxJsonSchema } from 'rxdb/plugins/core';
import { replicateRxCollection } from 'rxdb/plugins/replication';
import { getRxStorageDexie } from 'rxdb/plugins/storage-dexie';
import { type Order, PAGE_SIZE, QUERY_LIMIT } from '../orders.js';
import { type Database, FIRST_PAGE, fetchPage } from './contender.js';

const time = { type: 'string', maxLength: 24 } as const;

const schema: RxJsonSchema<Order> = {
  version: 0,
  primaryKey: 'id',
  type: 'object',
  properties: {
    id: { type: 'string', maxLength: 8 },
    customerId: { type: 'integer', minimum: 0, maximum: 10_000, multipleOf: 1 },
    status: { type: 'string', maxLength: 9 },
    orderedAt: time,
    shippedAt: { type: ['string', 'null'] },
    shipping: { type: 'object' },
    items: { type: 'array', items: { type: 'object' } },
    freight: { type: 'number' },
    notes: { type: 'string' },
    version: { type: 'integer' },
    createdAt: time,
    updatedAt: time,
  },
  required: ['id', 'customerId', 'status', 'orderedAt', 'updatedAt'],
  indexes: [['status', 'orderedAt'], 'customerId', 'updatedAt'],
};

export const orderStore = 'docs';

export async function open(durable: boolean): Promise<Database> {
  // As RxDB advises for production: no dev-mode plugin and no schema validator.
  const db = await createRxDatabase<{ orders: RxCollection<Order> }>({
    name: 'bench',
    storage: getRxStorageDexie({ chromeTransactionDurability: durable ? 'strict' : 'relaxed' }),
  });
  const { orders } = await db.addCollections({ orders: { schema } });
  const newest = (since = '') =>
    orders.find({
      selector: { status: 'open', orderedAt: { $gte: since } },
      sort: [{ orderedAt: 'desc' }],
      index: ['status', 'orderedAt'],
      limit: QUERY_LIMIT,
    });
  return {
    sync() {
      const replication = replicateRxCollection<Order, { next: string | undefined }>({
        collection: orders,
        replicationIdentifier: 'orders',
        live: false,
        waitForLeadership: false,
        pull: {
          batchSize: PAGE_SIZE,
          async handler(checkpoint = { next: FIRST_PAGE }) {
            if (!checkpoint.next) return { documents: [], checkpoint };
            const { orders: page, next } = await fetchPage(checkpoint.next);
            const documents = page.map((order) => Object.assign(order, { _deleted: false }));
            return { documents, checkpoint: { next } };
          },
        },
      });
      replication.error$.subscribe(reportError);
      return replication.awaitInitialReplication();
    },
    count: () => orders.count().exec(),
    newest: () => newest().exec(),
    get: (id) => orders.findOne(id).exec(),
    save: async (id, notes) => (await orders.findOne(id).exec(true)).patch({ notes }),
    watch: (since, listener) => newest(since).$.subscribe(listener),
  };
}
