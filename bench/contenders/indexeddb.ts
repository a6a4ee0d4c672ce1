import { QUERY_LIMIT } from '../orders.js';
import { type Database, forEachPage } from './contender.js';

export const orderStore = 'orders';

function resultOf<T>(request: IDBRequest<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });
}

export async function open(durable: boolean): Promise<Database> {
  const opening = indexedDB.open('bench');
  opening.onupgradeneeded = () => {
    const store = opening.result.createObjectStore('orders', { keyPath: 'id' });
    store.createIndex('newest', ['status', 'orderedAt']);
    store.createIndex('customerId', 'customerId');
    store.createIndex('updatedAt', 'updatedAt');
    opening.result.createObjectStore('outbox', { autoIncrement: true });
  };
  const db = await resultOf(opening);
  const read = () => db.transaction('orders').objectStore('orders');
  const write = (work: (orders: IDBObjectStore, outbox: IDBObjectStore) => void) =>
    new Promise((resolve, reject) => {
      const durability = durable ? 'strict' : 'relaxed';
      const transaction = db.transaction(['orders', 'outbox'], 'readwrite', { durability });
      transaction.oncomplete = resolve;
      transaction.onabort = () => reject(transaction.error);
      work(transaction.objectStore('orders'), transaction.objectStore('outbox'));
    });
  const sync = () =>
    forEachPage((page) =>
      write((orders) => {
        for (const order of page) orders.put(order);
      }),
    );
  return {
    sync,
    refresh: sync,
    count: () => resultOf(read().count()),
    unsent: () => resultOf(db.transaction('outbox').objectStore('outbox').count()),
    newest() {
      const query = IDBKeyRange.bound(['open'], ['open', []]);
      const options = { query, count: QUERY_LIMIT, direction: 'prev' };
      // Chromium takes these options from version 141 on; TypeScript's DOM types lack them.
      return resultOf(
        read()
          .index('newest')
          .getAll(options as never),
      );
    },
    get: (id) => resultOf(read().get(id)),
    save: (id, notes) =>
      write((orders, outbox) => {
        const reading = orders.get(id);
        reading.onsuccess = () => orders.put({ ...reading.result, notes });
        outbox.add({ id, patch: { notes } });
      }),
  };
}
