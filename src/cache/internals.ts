import { configError } from '../errors.js';
import type { Store } from '../store/store.js';
import type { Table } from '../store/table.js';

/** What the optional entry points need of a collection, beyond its public members. */
export interface Internals {
  readonly store: Store;
  readonly table: Table;
}

const internals = new WeakMap<object, Internals>();

export function exposeInternals(collection: object, parts: Internals): void {
  internals.set(collection, parts);
}

export function internalsOf(collection: object): Internals {
  const parts = internals.get(collection);
  if (!parts) throw configError('Expected a collection of an open cache, such as db.orders.');
  return parts;
}
