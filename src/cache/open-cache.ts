import type * as z from 'zod/v4/core';
import { HaversackError } from '../errors.js';
import type { Models } from '../model/types/model.js';
import { readBackup } from '../store/backup/read.js';
import { restore } from '../store/backup/restore.js';
import { writeBackup } from '../store/backup/write.js';
import { type Reader, startingWith } from '../store/database/reader.js';
import { marks } from '../store/indexes/marks.js';
import { Store } from '../store/store.js';
import type { Table } from '../store/table.js';
import { warnOnce } from '../store/warnings.js';
import { listProblems } from '../sync/problems/problems.js';
import { type Connection, connectRemote, type Remote } from '../sync/remote.js';
import { Engine } from '../sync/round/engine.js';
import { Scheduler } from '../sync/round/scheduler.js';
import type { SyncOptions, SyncStatus } from '../sync/types.js';
import { watchChanges } from './changes.js';
import { ModelCollection } from './collection.js';
import { registerCache } from './internals.js';
import { readOptions } from './options.js';
import { convertersFor, settingsOf } from './settings.js';
import { StagedRecords, transactor } from './transaction.js';
import type { Cache, CacheOptions, Fitting } from './types.js';

/** Opens a cache, creating or migrating its database as needed. With a `remote`, it starts to sync. */
export function openCache<
  const Ms extends Models,
  S extends z.$ZodObject = z.$ZodObject<Record<never, never>>,
>(options: CacheOptions<Ms, S> & NoInfer<Fitting<Ms>>): Promise<Cache<Ms, S>>;
export async function openCache(options: CacheOptions<Models>): Promise<object> {
  const { name, tables, autoSync, intervalMs, onError } = readOptions(options);
  const { remote } = options;
  const converters = convertersFor(options.settings);
  const connection = remote === undefined ? undefined : connect(remote, tables);

  const store = await Store.open(name, tables, onError);
  store.baseUrl = connection?.baseUrl;
  await warnOfOtherServer(store);
  const engine = new Engine(store, connection);
  const scheduler = new Scheduler(engine, intervalMs);
  const transact = transactor(store);
  const perModel = (make: (table: Table) => object) =>
    Object.fromEntries([...tables].map(([model, table]) => [model, make(table)]));
  const close = async () => {
    scheduler.stop();
    await engine.close(new HaversackError('closed', `The cache "${name}" was closed during the sync.`));
    store.close();
  };
  const sync = syncOf(engine, scheduler);
  registerCache(sync, store);
  if (autoSync) scheduler.start();

  // Frozen, so that frameworks which wrap their state in proxies leave it alone.
  return Object.freeze({
    ...perModel((table) => new ModelCollection(engine, table)),
    $sync: sync,
    $settings: Object.freeze(settingsOf(store, converters)),
    $transaction: (work: (tx: object) => unknown) =>
      transact((staging) => work(perModel((table) => new StagedRecords(store, table, staging)))),
    $subscribe: (listener: (change: object) => void) => watchChanges(store, listener),
    $export: () => writeBackup(store),
    $import: async (file: unknown) => restore(store, await readBackup(file)),
    $persist: async () => (await globalThis.navigator?.storage?.persist?.()) ?? false,
    $close: close,
    async $destroy({ force = false } = {}) {
      if (!force) await store.refuseWrites((reader) => refuseUnsentWork(reader, name));
      await close();
      await store.delete();
    },
  });
}

function connect(remote: Remote, tables: ReadonlyMap<string, Table>): Connection {
  const outlines = [...tables.values()].map(({ name, spec }) => {
    const { layout } = spec;
    const { key, keyType } = layout;
    return {
      name,
      key,
      keyType,
      layout,
      warn: (message: string) => warnOnce(tables, message),
      hasPath: (path: string) => spec.root.reach(path.split('.')) !== undefined,
    };
  });
  const connection = connectRemote(remote, outlines);
  for (const table of tables.values()) {
    table.hasRemote = true;
    const { readOnly = false, onIgnored = 'reject' } = connection.endpoints.get(table.name)?.policy ?? {};
    table.readOnly = readOnly;
    table.isExempt = (path) =>
      typeof onIgnored === 'string'
        ? onIgnored === 'accept'
        : onIgnored.some((exempt) => `${path}.`.startsWith(`${exempt}.`));
  }
  return connection;
}

function syncOf(engine: Engine, scheduler: Scheduler) {
  return Object.freeze({
    get status() {
      return engine.status;
    },
    subscribe(listener: (status: SyncStatus) => void) {
      listener(engine.status);
      return engine.listeners.add(listener);
    },
    now: ({ full, pull = true }: SyncOptions = {}) =>
      scheduler.run(() => ({
        pull: full ? 'everything' : pull ? 'changes' : 'needed',
        ignoresBackoff: true,
      })),
    start: () => scheduler.start(),
    stop: () => scheduler.stop(),
    problems: () => listProblems(engine.store),
  });
}

async function refuseUnsentWork(reader: Reader, name: string): Promise<void> {
  const unsent = await countUnsent(reader);
  if (unsent === 0) return;
  const message = `The cache "${name}" holds unsent work on ${unsent} record(s). Sync or $export it first, or pass { force: true }.`;
  throw new HaversackError('unsent-work', message);
}

/** Unsent work goes to whichever server the cache has now. There, its keys may belong to other records. */
async function warnOfOtherServer(store: Store): Promise<void> {
  const [earlier, { name, baseUrl }] = [store.feed.head.baseUrl, store];
  if (earlier && baseUrl && earlier !== baseUrl && (await store.quickRead(countUnsent)))
    store.warn(
      `The cache "${name}" has unsent work for ${earlier}, which now goes to ${baseUrl}. Give each server's cache a \`name\` of its own.`,
    );
}

function countUnsent(reader: Reader): Promise<number> {
  return reader.count(startingWith(marks.outbox()));
}
