import { Dexie, liveQuery } from 'dexie';
import { type Order, QUERY_LIMIT } from '../orders.js';
import { type Database, forEachPage } from './contender.js';

export const orderStore = 'orders';

export async function open(durable: boolean): Promise<Database> {
  // The immutable cache spares live queries a deep copy of each result.
  const db = new Dexie('bench', {
    cache: 'immutable',
    chromeTransactionDurability: durable ? 'strict' : 'relaxed',
  });
  db.version(1).stores({ orders: 'id, [status+orderedAt], customerId, updatedAt', outbox: '++' });
  await db.open();
  const [orders, outbox] = [db.table<Order, string>('orders'), db.table('outbox')];
  const sync = () => forEachPage((page) => orders.bulkPut(page));
  const newest = (since = '') =>
    orders
      .where('[status+orderedAt]')
      .between(['open', since], ['open', Dexie.maxKey])
      .reverse()
      .limit(QUERY_LIMIT)
      .toArray();
  return {
    sync,
    refresh: sync,
    count: () => orders.count(),
    unsent: () => outbox.count(),
    newest,
    get: (id) => orders.get(id),
    save: (id, notes) =>
      db.transaction('rw', orders, outbox, async () => {
        const order = await orders.get(id);
        if (!order) throw new Error(`There is no order ${id}.`);
        await Promise.all([orders.put({ ...order, notes }), outbox.add({ id, patch: { notes } })]);
      }),
    watch: (since, listener) => liveQuery(() => newest(since)).subscribe(listener, reportError),
  };
}
