import { type Internals, internalsOf, internalsOfCache } from '../cache/internals.js';
import { checkKey } from '../cache/records.js';
import type { CacheMembers, Collection, RecordState } from '../cache/types.js';
import type { Draft, DraftOptions } from '../draft/types.js';
import { configError, HaversackError } from '../errors.js';
import type { AnyModel, Models } from '../model/types/model.js';
import type { KeyChange } from '../record/moves/keys.js';
import type { Notice } from '../store/feed.js';
import type { Problem, Sync, SyncStatus } from '../sync/types.js';
import type { Key } from '../value/json.js';
import type { Source, Stop } from './source.js';

export type AnyCollection = Collection<Models, AnyModel>;

/** A cache, as far as the hooks for sync need it. */
export type Syncing<Ms extends Models> = Pick<CacheMembers<Ms, never>, '$sync'>;

/** What `draft()` takes to start a new record from. */
export type Initial<Ms extends Models, M extends AnyModel> = NonNullable<
  Parameters<Collection<Ms, M>['draft']>[0]
>;

/** Reads now, and again after each commit that matters. Commits during a read cost one more read between them. */
function reread<T>(
  { store, onCommit }: Internals,
  matters: (notice: Notice, keyChanges: readonly KeyChange[]) => boolean,
  read: () => Promise<T>,
): Source<T>['start'] {
  return (emit, fail) => {
    let [stopped, reading, stale, loaded] = [false, false, false, false];
    const load = async () => {
      stale = true;
      if (reading) return;
      reading = true;
      while (stale && !stopped) {
        stale = false;
        await read().then(
          (value) => stopped || emit(value),
          // What is shown already stays when the cache ends.
          (error) => stopped || (loaded && store.ending.aborted) || fail(error),
        );
        loaded = true;
      }
      reading = false;
    };
    const unsubscribe = onCommit(
      (notice, keyChanges) => (matters(notice, keyChanges) || !notice.inOrder) && void load(),
    );
    void load();
    return () => {
      stopped = true;
      unsubscribe();
    };
  };
}

/** One record under every key that it comes to have, so that the server's key is not taken for another record. */
function track(collection: object, key: Key, ...more: unknown[]) {
  const internals = internalsOf(collection);
  const { table } = internals;
  checkKey(table, key);
  const keys = new Set([key]);
  const aliases: unknown[][] = [];
  const touched = ({ changes }: Notice, keyChanges: readonly KeyChange[]) => {
    for (const { model, from, to } of keyChanges) {
      if (model !== table.name || !keys.has(from) || keys.has(to)) continue;
      aliases.push([table, to, ...more]);
      keys.add(to);
    }
    return changes.some((change) => change.model === table.name && keys.has(change.key));
  };
  return { internals, table, keys, touched, identity: { asks: [table, key, ...more], aliases } };
}

export function recordSource(collection: AnyCollection, key: Key): Source<object | null> {
  const { internals, table, keys, touched, identity } = track(collection, key);
  return {
    ...identity,
    known: table.entities.current(key),
    start: reread(internals, touched, async () => {
      const entity = await collection.get(key);
      // The key asked for may have been replaced before anyone listened.
      if (entity) keys.add(table.spec.keyOf({ ...entity }) ?? key);
      return entity ?? null;
    }),
  };
}

export function stateSource(collection: AnyCollection, key: Key): Source<RecordState | null> {
  const { internals, touched, identity } = track(collection, key);
  let last: RecordState | undefined;
  return {
    ...identity,
    start: reread(
      internals,
      (notice, keyChanges) => touched(notice, keyChanges) || notice.statesChanged,
      async () => {
        const state = await collection.stateOf(key);
        if (state?.status !== last?.status || state?.stableKey !== last?.stableKey) last = state;
        return last ?? null;
      },
    ),
  };
}

/** Gives a new object at each step of the draft, since frameworks tell a change by identity. */
export function draftSource(
  collection: AnyCollection,
  subject: Key | object,
  options: DraftOptions = {},
): Source<Draft<AnyModel> | null> {
  const internals = internalsOf(collection);
  const tracked = typeof subject === 'object' ? undefined : track(collection, subject, options.persist);
  const open = () =>
    typeof subject === 'object'
      ? collection.draft(subject, options)
      : collection.edit(subject, options).catch((error: unknown) => {
          if (error instanceof HaversackError && error.code === 'not-found') return null;
          throw error;
        });
  // Kept across subscriptions, so that a component that is hidden and shown again has not lost what was typed.
  let draft: Draft<AnyModel> | null = null;
  return {
    ...(tracked?.identity ?? { asks: [internals.table, undefined, options.persist] }),
    start(emit, fail) {
      let unsubscribe: Stop | undefined;
      const show = () =>
        emit(draft && Object.create(Object.prototype, Object.getOwnPropertyDescriptors(draft)));
      // A record that is absent may yet be pulled.
      const stop = reread(
        internals,
        (notice, keyChanges) => !!tracked?.touched(notice, keyChanges) && !draft,
        async () => draft ?? open(),
      )((opened) => {
        if (unsubscribe) return;
        draft ??= opened;
        unsubscribe = draft?.subscribe(show);
        show();
      }, fail);
      return () => {
        stop();
        unsubscribe?.();
      };
    },
  };
}

function syncOf(cache: Syncing<Models>): Sync {
  if (cache.$sync) return cache.$sync;
  throw configError('Expected an open cache: what openCache() resolves to.');
}

export function statusSource(cache: Syncing<Models>): Source<SyncStatus> {
  const sync = syncOf(cache);
  return { asks: [sync], known: sync.status, start: (emit) => sync.subscribe(emit) };
}

/** The status where there is no cache: on a server, during hydration, and before the cache is open. */
export const NO_STATUS: SyncStatus = Object.freeze({
  state: 'idle',
  pending: 0,
  problems: 0,
  lastSyncedAt: null,
  progress: null,
  error: null,
});

export function problemsSource(cache: Syncing<Models>): Source<readonly Problem[]> {
  const [internals, sync] = [internalsOfCache(cache), cache.$sync];
  let listed = 0;
  return {
    asks: [sync],
    start: reread(
      internals,
      // An uncertain create's candidates are other records, so while problems stand any change may matter.
      ({ statesChanged, changes }) =>
        (statesChanged || changes.length > 0) && listed + sync.status.problems > 0,
      async () => {
        listed = Infinity;
        const problems = await sync.problems();
        listed = problems.length;
        return Object.freeze(problems);
      },
    ),
  };
}
