import { rowsSource, totalSource } from '../bindings/queries.js';
import {
  type AnyCollection,
  draftSource,
  type Initial,
  NO_STATUS,
  problemsSource,
  recordSource,
  type Syncing,
  stateSource,
  statusSource,
} from '../bindings/records.js';
import type { QueryOptions } from '../bindings/source.js';
import type { Collection, RecordState } from '../cache/types.js';
import type { Draft, DraftOptions } from '../draft/types.js';
import type { AnyModel, Entity, KeyOf, Models } from '../model/types/model.js';
import type { Included, Query } from '../query/types.js';
import type { Problem, SyncStatus } from '../sync/types.js';
import type { Key } from '../value/json.js';
import { useSource } from './use-source.js';

type Maybe<T> = T | null | undefined;

/**
 * A query's rows, kept current; undefined until they are loaded, and without a query. Build the query inline.
 * An unchanged row is the same object at each render. A failed read is thrown to the nearest error boundary.
 */
export function useQuery<Ms extends Models, M extends AnyModel, P = never>(
  query: Maybe<Query<Ms, M, P>>,
  options?: QueryOptions,
): readonly Included<Ms, M, P>[] | undefined;
export function useQuery(query: Maybe<object>, options?: QueryOptions): unknown {
  return useSource(query ? rowsSource(query) : undefined, options);
}

/** How many rows a query has, kept current without holding them; undefined until loaded. */
export function useCount<Ms extends Models, M extends AnyModel, P = never>(
  query: Maybe<Query<Ms, M, P>>,
  options?: QueryOptions,
): number | undefined {
  return useSource(query ? totalSource(query) : undefined, options);
}

/** The total at a path over a query's rows, read once and then corrected by each commit; undefined until loaded. */
export function useSum<Ms extends Models, M extends AnyModel, P = never>(
  query: Maybe<Query<Ms, M, P>>,
  path: Parameters<Query<Ms, M, P>['sum']>[0],
  options?: QueryOptions,
): number | undefined {
  return useSource(query ? totalSource(query, path) : undefined, options);
}

/** One record, kept current and followed to the server's key. Undefined until loaded; null if it is absent. */
export function useRecord<Ms extends Models, M extends AnyModel>(
  collection: Maybe<Collection<Ms, M>>,
  key: Maybe<KeyOf<M>>,
): Maybe<Entity<M>>;
export function useRecord(collection: Maybe<AnyCollection>, key: Maybe<Key>): unknown {
  return useSource(collection && key != null ? recordSource(collection, key) : undefined);
}

/** Whether a record is synced, pending or has a problem, kept current. Undefined until loaded; null if it is absent. */
export function useRecordState<Ms extends Models, M extends AnyModel>(
  collection: Maybe<Collection<Ms, M>>,
  key: Maybe<KeyOf<M>>,
): Maybe<RecordState<KeyOf<M>>>;
export function useRecordState(collection: Maybe<AnyCollection>, key: Maybe<Key>): unknown {
  return useSource(collection && key != null ? stateSource(collection, key) : undefined);
}

/**
 * A draft of the record with a key or, given an object of initial fields, of a new record. The fields are read
 * once. Change it with `draft.update`, which renders. Undefined until loaded; null while the record is absent.
 */
export function useDraft<Ms extends Models, M extends AnyModel>(
  collection: Maybe<Collection<Ms, M>>,
  keyOrInitial: Maybe<NoInfer<KeyOf<M> | Initial<Ms, M>>>,
  options?: DraftOptions,
): Maybe<Draft<M>>;
export function useDraft(
  collection: Maybe<AnyCollection>,
  subject: Maybe<Key | object>,
  options?: DraftOptions,
): unknown {
  return useSource(collection && subject != null ? draftSource(collection, subject, options) : undefined);
}

/** The status of sync, kept current. Without a cache, and on a server, it is idle with nothing pending. */
export function useSyncStatus<Ms extends Models>(cache: Maybe<Syncing<Ms>>): SyncStatus;
export function useSyncStatus(cache: Maybe<Syncing<Models>>): SyncStatus {
  return useSource(cache ? statusSource(cache) : undefined) ?? NO_STATUS;
}

/** What sync cannot settle alone, kept current; undefined until loaded. */
export function useProblems<Ms extends Models>(cache: Maybe<Syncing<Ms>>): readonly Problem<Ms>[] | undefined;
export function useProblems(cache: Maybe<Syncing<Models>>): unknown {
  return useSource(cache ? problemsSource(cache) : undefined);
}
