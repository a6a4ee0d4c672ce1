// A database as IndexedDB itself shows it, without the library.

const settled = (request) =>
  new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });

export async function dumpDatabase(name) {
  const database = await settled(indexedDB.open(name));
  const transaction = database.transaction([...database.objectStoreNames]);
  const stores = [...database.objectStoreNames].map(async (storeName) => {
    const store = transaction.objectStore(storeName);
    const indexes = [...store.indexNames].map((indexName) => {
      const { keyPath, multiEntry, unique } = store.index(indexName);
      return { name: indexName, keyPath, multiEntry, unique };
    });
    const [keys, values] = await Promise.all([store.getAllKeys(), store.getAll()].map(settled));
    return [storeName, { keyPath: store.keyPath, indexes, values, ...(!store.keyPath && { keys }) }];
  });
  const dump = { version: database.version, stores: Object.fromEntries(await Promise.all(stores)) };
  database.close();
  return dump;
}

export async function loadDatabase(name, { version, stores }) {
  const request = indexedDB.open(name, version);
  request.onupgradeneeded = () => {
    for (const [storeName, { keyPath, indexes, values, keys }] of Object.entries(stores)) {
      const store = request.result.createObjectStore(storeName, { keyPath });
      for (const index of indexes) store.createIndex(index.name, index.keyPath, index);
      for (const [at, value] of values.entries()) store.put(value, keys?.[at]);
    }
  };
  (await settled(request)).close();
}

// Index keys hold -Infinity for null, which JSON cannot.
export const dumpToText = (dump) =>
  JSON.stringify(dump, (_, value) => (value === -Infinity ? { $number: '-Infinity' } : value));
export const dumpFromText = (text) =>
  JSON.parse(text, (_, value) => (value?.$number ? Number(value.$number) : value));
