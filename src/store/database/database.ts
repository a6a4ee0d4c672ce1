import type { DBCore, TableSchema } from 'dexie';
import { configError, HaversackError, messageOf } from '../../errors.js';
import { quietly } from '../../value/quietly.js';
import { Dexie } from './dexie.js';
import { StorageFault } from './fault.js';

export type Mode = 'read' | 'write' | 'durable-write';

// One store for all models and one index for all their indexes: changing a model never changes IndexedDB's
// schema, so it is an ordinary transaction that no other tab can block. A row's key is not in it: see `rowKey`.
const STORES = { records: ', *ix', meta: 'id' };
const STORE_NAMES = Object.keys(STORES);
// IndexedDB's own version. The format's is in the head.
const NATIVE_VERSION = 10;

const BLOCKED_GRACE_MS = 2000;
// A request queued behind someone else's blocked one gets no event at all.
const OPEN_TIMEOUT_MS = 15_000;
const CONNECTION_LOST = ['InvalidStateError', 'UnknownError', 'AbortError'];

export function outdated(name: string, reason: string): HaversackError {
  return new HaversackError(
    'outdated',
    `The database "${name}" is newer than this code: ${reason}. Reload to get the new code.`,
  );
}

function deleted(name: string): HaversackError {
  return new HaversackError('closed', `The database "${name}" was deleted. Open it again.`);
}

/** The IndexedDB connection, opened again whenever the browser has dropped it. */
export class Database {
  readonly name: string;
  /** The page has been in the back/forward cache, where it hears of nothing, and the database is yet to be checked. */
  hasBeenAway = false;
  readonly #listening = new AbortController();
  readonly #onEnd: (reason: HaversackError) => void;
  readonly #onDrop: (() => void) | undefined;
  #dexie: Dexie | undefined;
  #core: DBCore | undefined;
  #opening: Promise<void> | undefined;
  #ended: HaversackError | undefined;

  /** `onDrop` is called when the connection was closed for us: on clearing the site's data, or while the page was away. */
  constructor(name: string, onEnd: (reason: HaversackError) => void, onDrop?: () => void) {
    this.name = name;
    this.#onEnd = onEnd;
    this.#onDrop = onDrop;
    const { signal } = this.#listening;
    const noteAbsence = ({ persisted }: PageTransitionEvent) => {
      this.hasBeenAway ||= persisted;
    };
    globalThis.addEventListener?.('pagehide', noteAbsence, { signal });
    globalThis.addEventListener?.('pageshow', () => this.hasBeenAway && onDrop?.(), { signal });
  }

  get ended(): HaversackError | undefined {
    return this.#ended;
  }

  /** Runs `work` in a transaction and resolves once it has committed. `work` may await only its own requests. */
  async transact<T>(mode: Mode, work: (core: DBCore, native: IDBTransaction) => Promise<T>): Promise<T> {
    for (let retried = false; ; retried = true) {
      let used: Dexie | undefined;
      try {
        if (this.#ended) throw this.#ended;
        if (!this.#dexie?.isOpen()) await this.#open();
        used = this.#dexie;
        return await this.#run(mode, work);
      } catch (error) {
        if (retried || !(error instanceof StorageFault) || !CONNECTION_LOST.includes(error.kind))
          throw this.#explain(error);
        // Not the current one, which another transaction may have opened since.
        used?.close();
      }
    }
  }

  /** Refuses all further work with `reason`. Transactions under way finish. */
  end(reason: HaversackError): void {
    if (this.#ended) return;
    this.#ended = reason;
    this.#listening.abort();
    this.#dexie?.close();
    this.#onEnd(reason);
  }

  /** Call when the database has gone. If that happened while the page was away, the user has signed out on another page. */
  endIfReturned(): void {
    if (!this.hasBeenAway) return;
    this.end(deleted(this.name));
    throw this.#ended;
  }

  async delete(): Promise<void> {
    const dexie = this.#create();
    await this.#unlessBlocked(dexie, dexie.delete());
  }

  async #run<T>(mode: Mode, work: (core: DBCore, native: IDBTransaction) => Promise<T>): Promise<T> {
    const [core, database] = [this.#core, this.#dexie?.backendDB()];
    if (!core || !database)
      throw this.#ended ?? new StorageFault(new DOMException('Closed', 'InvalidStateError'));
    let native: IDBTransaction;
    try {
      const durability = mode === 'durable-write' ? 'strict' : 'relaxed';
      native = database.transaction(STORE_NAMES, mode === 'read' ? 'readonly' : 'readwrite', { durability });
    } catch (error) {
      throw new StorageFault(error);
    }
    const finished = new Promise<unknown>((resolve) => {
      native.oncomplete = () => resolve(undefined);
      native.onabort = () => resolve(native.error ?? new DOMException('Aborted', 'AbortError'));
    });
    let result: T;
    try {
      result = await work(core, native);
    } catch (error) {
      // A failed request aborts the transaction, and every later one then fails for that reason alone.
      const firstFault = native.error;
      quietly(() => native.abort());
      throw firstFault ? new StorageFault(firstFault) : error;
    }
    const failure = mode === 'read' ? undefined : await finished;
    if (failure) throw new StorageFault(failure);
    return result;
  }

  #open(): Promise<void> {
    this.#opening ??= this.#connect().finally(() => {
      this.#opening = undefined;
    });
    return this.#opening;
  }

  async #connect(): Promise<void> {
    // Opening would create it again.
    const existing = this.hasBeenAway && (await indexedDB.databases?.());
    if (existing && !existing.some(({ name }) => name === this.name)) this.endIfReturned();
    // Given a schema, Dexie rewrites any database that differs from it. So look first, and declare one only to create.
    let dexie = await this.#opened(this.#create());
    if (dexie.tables.length === 0) {
      dexie.close();
      dexie = this.#create();
      dexie.version(NATIVE_VERSION / 10).stores(STORES);
      await this.#opened(dexie);
    }
    const { version, objectStoreNames } = dexie.backendDB();
    const hasOurKeys = ({ primKey, idxByName }: TableSchema) => !primKey.keyPath && idxByName.ix?.multi;
    const ours =
      STORE_NAMES.every((store) => objectStoreNames.contains(store)) &&
      (version > NATIVE_VERSION || hasOurKeys(dexie.table('records').schema));
    if (this.#ended || !ours || version !== NATIVE_VERSION) {
      dexie.close();
      if (this.#ended) throw this.#ended;
      if (ours && version > NATIVE_VERSION) throw outdated(this.name, 'its stored format has changed');
      throw configError(
        `The database "${this.name}" belongs to other code, or to a newer haversack. Choose another name.`,
      );
    }
    dexie.on('versionchange', ({ newVersion }: IDBVersionChangeEvent) => {
      this.end(newVersion ? outdated(this.name, 'another tab is upgrading it') : deleted(this.name));
      return false;
    });
    dexie.backendDB().addEventListener('close', () => this.#onDrop?.());
    this.#dexie = dexie;
  }

  #create(): Dexie {
    const { indexedDB, IDBKeyRange } = globalThis;
    if (!indexedDB) {
      throw configError(
        'There is no IndexedDB here. Open the cache in a browser, or import "fake-indexeddb/auto" first.',
      );
    }
    const dexie = new Dexie(this.name, {
      indexedDB,
      IDBKeyRange,
      allowEmptyDB: true,
      autoOpen: false,
      addons: [],
    });
    // Dexie's change tracking and query cache would repeat our own, so we work on the layer beneath them.
    dexie.use({
      stack: 'dbcore',
      level: Number.NEGATIVE_INFINITY,
      create: (core) => {
        this.#core = core;
        return core;
      },
    });
    dexie.on('versionchange', () => {
      dexie.close();
      return false;
    });
    return dexie;
  }

  async #opened(dexie: Dexie): Promise<Dexie> {
    await this.#unlessBlocked(dexie, dexie.open());
    return dexie;
  }

  async #unlessBlocked(dexie: Dexie, request: PromiseLike<unknown>): Promise<void> {
    const timers: ReturnType<typeof setTimeout>[] = [];
    const blocked = new Promise<never>((_, reject) => {
      const message = `Another tab or window holds the database "${this.name}" open. Close it and try again.`;
      const giveUpIn = (ms: number) =>
        timers.push(setTimeout(() => reject(new HaversackError('blocked', message)), ms));
      giveUpIn(OPEN_TIMEOUT_MS);
      dexie.on('blocked', () => !giveUpIn(BLOCKED_GRACE_MS));
    });
    try {
      await Promise.race([request, blocked]);
    } catch (error) {
      dexie.close();
      throw error instanceof HaversackError ? error : new StorageFault(error);
    } finally {
      for (const timer of timers) clearTimeout(timer);
    }
  }

  #explain(error: unknown): unknown {
    if (!(error instanceof StorageFault)) return error;
    const { cause, kind } = error;
    if (kind === 'QuotaExceededError') {
      const message = `The browser's storage is full, so nothing was written to "${this.name}". Free some space and try again.`;
      return new HaversackError('quota', message, { cause });
    }
    const message = `The browser's storage failed for "${this.name}" (${kind}: ${messageOf(cause)}). Nothing was changed; try again.`;
    return new HaversackError('storage', message, { cause });
  }
}
