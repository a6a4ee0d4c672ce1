import { configError } from '../../errors.js';
import type { Writer } from '../../store/database/writer.js';
import { SERVER_WRITE, type Store } from '../../store/store.js';
import type { Table } from '../../store/table.js';
import type { Key } from '../../value/json.js';
import type { Context } from '../context.js';
import type { Sighting } from '../pull/apply-remote.js';
import { usableKey } from '../pull/validate.js';
import { type Job, readQueue } from '../push/plan.js';
import { type Connection, type Endpoint, type Refusal, RemoteError, type Version } from '../remote.js';
import type { Progress } from '../types.js';
import { type Lease, STALE_MS } from './lock.js';
import { limiter } from './pool.js';

export function isOffline(error: unknown): boolean {
  return error instanceof RemoteError && error.code === 'offline';
}

/** The server has asked for quiet, or wants other credentials. Either holds for every request. */
export function stopsEverything(error: unknown): boolean {
  return (
    error instanceof RemoteError &&
    (error.code === 'unauthorized' || error.status === 429 || error.retryAfterMs !== undefined)
  );
}

/** The server refuses this very request, and would again. */
export function isRefusal(error: unknown): error is RemoteError & { status: number } {
  const status = (error instanceof RemoteError && !stopsEverything(error) && error.status) || 0;
  return status >= 400 && status < 500 && status !== 408 && status !== 425;
}

/** A reply to a record's own GET. One about something else, as from a route that ignores the key, says nothing. */
export function sightingFrom(table: Table, key: Key, version: Version | null): Sighting {
  if (version && usableKey(table, version.record) !== key) {
    const message = `The server's reply for ${table.name} ${JSON.stringify(key)} is not that record. Check itemPath, unwrap.one and the key's type.`;
    throw new RemoteError('remote', message, { model: table.name, key, mayHaveArrived: false });
  }
  return { key, record: version?.record ?? null, etag: version?.etag };
}

/** One turn with the lock: what its phases share. */
export class Round implements Context {
  readonly store: Store;
  readonly connection: Connection;
  readonly report: (progress: Progress) => void;
  pulled = 0;
  pushed = 0;
  /** A reply has left a create that only a pull can find. */
  mustLook = false;
  /** By attempt, the refusals that stand unless a pull finds the record. A later round just repeats the request. */
  readonly refusedRepeats = new Map<string, Refusal>();
  /** The listings read to their last page: the tick at which each began, and whether every record could be read. */
  readonly listed = new Map<Table, { readonly tick: number; readonly complete: boolean }>();
  /** What keeps the round from counting as finished. The rest of it still runs. */
  readonly failures: unknown[] = [];
  /** Once set, no further request is started. */
  halt: RemoteError | undefined;
  readonly #lease: Lease;
  readonly #signal: AbortSignal;
  readonly #inTurn: ReturnType<typeof limiter>;
  /** The latest evidence of whether the server can be reached. */
  #proof: Promise<void> | undefined;
  #probing = false;
  #renewedAt = 0;
  #queue: { readonly jobs: readonly Job[]; readonly tick: number } | undefined;

  constructor(
    store: Store,
    connection: Connection,
    lease: Lease,
    signal: AbortSignal,
    report: (progress: Progress) => void,
  ) {
    this.store = store;
    this.connection = connection;
    this.#lease = lease;
    this.#signal = signal;
    this.#inTurn = limiter(connection.parallel);
    this.report = report;
  }

  get tick(): number {
    return this.store.feed.head.tick;
  }

  endpoint(table: Table): Endpoint {
    const endpoint = this.connection.endpoints.get(table.name);
    if (!endpoint) throw configError(`The remote has no resource for ${table.name}.`);
    return endpoint;
  }

  write<T>(work: (writer: Writer) => Promise<T> | T, durable = false): Promise<T> {
    return this.store.write({ ...SERVER_WRITE, durable }, (writer) => work(this.#leased(writer)));
  }

  /** For the small writes of records that are sent side by side. */
  writeInGroup<T>(work: (writer: Writer) => Promise<T> | T): Promise<T> {
    return this.store.writeInGroup((writer) => work(this.#leased(writer)));
  }

  #leased(writer: Writer): Writer {
    this.#lease.renew(writer.head);
    this.#renewedAt = Date.now();
    return writer;
  }

  /** Whether another tab has had the time to take over. The steady clock may stand still while a tab does. */
  get mayBeReplaced(): boolean {
    return Math.abs(Date.now() - this.#renewedAt) > STALE_MS / 2;
  }

  /** The outbox, read again only once this tab has heard of a commit: the read's own, if it mended a row, included. */
  async queue(): Promise<readonly Job[]> {
    if (this.#queue?.tick !== this.tick)
      this.#queue = await this.write(async (writer) => ({
        tick: writer.head.tick,
        jobs: await readQueue(writer),
      }));
    return this.#queue.jobs;
  }

  /** Throws what has ended the round, if anything has. */
  check(): void {
    this.#signal.throwIfAborted();
    if (this.halt) throw this.halt;
  }

  /** Every request of the round goes through here, so that `parallel` and a halt hold for all of them. */
  exchange<T>(request: (signal: AbortSignal) => Promise<T>): Promise<T> {
    return this.#inTurn(() => this.#exchange(request));
  }

  async #exchange<T>(request: (signal: AbortSignal) => Promise<T>): Promise<T> {
    this.check();
    try {
      const reply = await request(this.#signal);
      this.#proof = Promise.resolve();
      return reply;
    } catch (error) {
      if (!this.#probing) this.#proof = undefined;
      if (
        error instanceof RemoteError &&
        stopsEverything(error) &&
        (error.retryAfterMs ?? 0) >= (this.halt?.retryAfterMs ?? 0)
      )
        this.halt = error;
      throw error;
    }
  }

  async read(table: Table, key: Key): Promise<Sighting> {
    return sightingFrom(table, key, await this.exchange((signal) => this.endpoint(table).read(key, signal)));
  }

  /** Resolves if the last exchange went well or a probe does. One model's broken list must not stop its writes. */
  ensureReachable(table: Table): Promise<void> {
    if (this.#proof) return this.#proof;
    const own = this.endpoint(table);
    const other = [...this.connection.endpoints.values()].find((endpoint) => endpoint !== own);
    const probe = (endpoint: Endpoint) => this.exchange((signal) => endpoint.probe(signal));
    this.#probing = true;
    this.#proof = probe(own)
      .catch((error) => {
        if (other) return probe(other);
        // With no second list to ask, a broken list cannot be told from a broken server.
        if (error.status !== 500 || stopsEverything(error)) throw error;
      })
      .finally(() => {
        this.#probing = false;
      });
    return this.#proof;
  }
}
