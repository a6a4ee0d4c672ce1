import { configError } from '../errors.js';
import { partsOf } from '../query/builder.js';
import type { Request } from '../query/request.js';
import type { KeyChange } from '../record/moves/keys.js';
import type { Notice } from '../store/feed.js';
import type { Store } from '../store/store.js';
import type { Table } from '../store/table.js';

/** What the optional entry points may use of a cache, beyond its public members. They reach it in no other way. */
export interface Internals {
  readonly store: Store;
  /** Calls `listener` after each commit, in any tab. Returns the function that stops this. */
  onCommit(listener: (notice: Notice, keyChanges: readonly KeyChange[]) => void): () => void;
}

/** The same for a collection or a query, with the model that it reads and what it asks for. */
export interface QueryInternals extends Internals {
  readonly table: Table;
  readonly request: Request;
}

/** By a cache's `$sync`, which an app may pass on without the rest of the cache. */
const stores = new WeakMap<object, Store>();

export function registerCache(sync: object, store: Store): void {
  stores.set(sync, store);
}

/** `complaint` is the message of the error for anything but an open cache. */
export function internalsOfCache(
  cache: { readonly $sync: object },
  complaint = 'Expected an open cache: what openCache() resolves to.',
): Internals {
  const store = stores.get(cache?.$sync);
  if (!store) throw configError(complaint);
  return internalsFor(store);
}

/** Takes a collection or a query, but not one inside `$transaction`. */
export function internalsOf(
  query: object,
  complaint = 'Expected a collection of an open cache, such as db.orders.',
): QueryInternals {
  const { store, request, overlay } = partsOf(query) ?? {};
  if (!store || !request || overlay) throw configError(complaint);
  return { ...internalsFor(store), table: request.table, request };
}

function internalsFor(store: Store): Internals {
  return {
    store,
    onCommit: (listener) =>
      store.feed.subscribe((notice) => {
        const moved = notice.changes.flatMap(({ model, key: to, previousKey: from }) =>
          from === undefined ? [] : [{ model, from, to }],
        );
        listener(notice, moved);
      }),
  };
}
