import { computed, type MaybeRefOrGetter, toValue } from 'vue';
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
import { reactiveDraft } from './reactive-draft.js';
import { type Live, useSource } from './use-source.js';

type Maybe<T> = T | null | undefined;
type Given<T> = MaybeRefOrGetter<Maybe<T>>;

/** A getter of what `make` gives for the present value of `given`, or of undefined while there is none. */
function from<T, R>(given: Given<T>, make: (value: T) => R | undefined): () => R | undefined {
  return () => {
    const value = toValue(given);
    return value == null ? undefined : make(value);
  };
}

/**
 * A query's rows, kept current; undefined until they are loaded, and without a query. Pass a getter for a query
 * that depends on reactive state. A failed read goes to `onErrorCaptured` and the app's `errorHandler`.
 */
export function useQuery<Ms extends Models, M extends AnyModel, P = never>(
  query: Given<Query<Ms, M, P>>,
  options?: QueryOptions,
): Live<readonly Included<Ms, M, P>[] | undefined>;
export function useQuery(query: Given<object>, options?: QueryOptions): Live<unknown> {
  return useSource(from(query, rowsSource), options);
}

/** How many rows a query has, kept current without holding them; undefined until loaded. */
export function useCount<Ms extends Models, M extends AnyModel, P = never>(
  query: Given<Query<Ms, M, P>>,
  options?: QueryOptions,
): Live<number | undefined> {
  return useSource(from(query, totalSource), options);
}

/** The total at a path over a query's rows, read once and then corrected by each commit; undefined until loaded. */
export function useSum<Ms extends Models, M extends AnyModel, P = never>(
  query: Given<Query<Ms, M, P>>,
  path: Parameters<Query<Ms, M, P>['sum']>[0],
  options?: QueryOptions,
): Live<number | undefined> {
  return useSource(
    from(query, (rows) => totalSource(rows, path)),
    options,
  );
}

/** One record, kept current and followed to the server's key. Undefined until loaded; null if it is absent. */
export function useRecord<Ms extends Models, M extends AnyModel>(
  collection: Given<Collection<Ms, M>>,
  key: Given<KeyOf<M>>,
): Live<Maybe<Entity<M>>>;
export function useRecord(collection: Given<AnyCollection>, key: Given<Key>): Live<unknown> {
  return useSource(from(collection, (records) => from(key, (at) => recordSource(records, at))()));
}

/** Whether a record is synced, pending or has a problem, kept current. Undefined until loaded; null if it is absent. */
export function useRecordState<Ms extends Models, M extends AnyModel>(
  collection: Given<Collection<Ms, M>>,
  key: Given<KeyOf<M>>,
): Live<Maybe<RecordState<KeyOf<M>>>>;
export function useRecordState(collection: Given<AnyCollection>, key: Given<Key>): Live<unknown> {
  return useSource(from(collection, (records) => from(key, (at) => stateSource(records, at))()));
}

/**
 * A draft of the record with a key or, given an object of initial fields, of a new record. The fields are read
 * once. Its `value` is reactive, for `v-model`. Undefined until loaded; null while the record is absent.
 */
export function useDraft<Ms extends Models, M extends AnyModel>(
  collection: Given<Collection<Ms, M>>,
  keyOrInitial: Given<NoInfer<KeyOf<M> | Initial<Ms, M>>>,
  options?: MaybeRefOrGetter<DraftOptions>,
): Live<Maybe<Draft<M>>>;
export function useDraft(
  collection: Given<AnyCollection>,
  subject: Given<Key | object>,
  options?: MaybeRefOrGetter<DraftOptions>,
): Live<unknown> {
  const source = (records: AnyCollection) =>
    from(subject, (at) => draftSource(records, at, toValue(options)))();
  return reactiveDraft(useSource(from(collection, source)));
}

/** The status of sync, kept current. Without a cache, and on a server, it is idle with nothing pending. */
export function useSyncStatus<Ms extends Models>(cache: Given<Syncing<Ms>>): Live<SyncStatus>;
export function useSyncStatus(cache: Given<Syncing<Models>>): Live<SyncStatus> {
  const status = useSource(from(cache, statusSource));
  return computed(() => status.value ?? NO_STATUS);
}

/** What sync cannot settle alone, kept current; undefined until loaded. */
export function useProblems<Ms extends Models>(
  cache: Given<Syncing<Ms>>,
): Live<readonly Problem<Ms>[] | undefined>;
export function useProblems(cache: Given<Syncing<Models>>): Live<unknown> {
  return useSource(from(cache, problemsSource));
}
