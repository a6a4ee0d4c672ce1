import { configError, HaversackError, messageOf } from '../../errors.js';
import type { Head } from '../../store/database/format.js';
import { Outbox } from '../../store/outbox/outbox.js';
import { type Store, SYNC_COMMIT } from '../../store/store.js';
import { inOrder } from '../../value/in-order.js';
import { own } from '../../value/json.js';
import { Listeners } from '../../value/listeners.js';
import { type Connection, RemoteError } from '../remote.js';
import type { Progress, SyncResult, SyncStatus } from '../types.js';
import { Retries } from './backoff.js';
import { LockLost, withLock } from './lock.js';
import { Network } from './network.js';
import type { PhaseResult } from './result.js';
import { Round } from './round.js';
import { type Agenda, runRound } from './run-round.js';

// A server that asks for more is asked again after a day.
const MAX_HOLD_MS = 86_400_000;

/** How long the server's Retry-After still holds. A clock that has gone back ends it. */
export function holdLeft({ hold }: Head): number {
  const waited = hold ? Date.now() - hold.from : -1;
  return hold && waited >= 0 ? Math.max(0, hold.ms - waited) : 0;
}

function asHaversackError(error: unknown): HaversackError {
  if (error instanceof HaversackError) return error;
  return new HaversackError('config', `A function given to the remote threw: ${messageOf(error)}`, {
    cause: error,
  });
}

/** Asked when a round's turn comes, so that requests made while it waits can join it or call it off. */
export type Choose = () => Agenda | undefined;

/** Runs this tab's rounds one after another, and keeps the status. */
export class Engine {
  readonly store: Store;
  readonly connection: Connection | undefined;
  readonly underWay = new Set<string>();
  readonly retries = new Retries();
  readonly listeners: Listeners<[SyncStatus]>;
  status: SyncStatus;
  readonly #outbox: Outbox | undefined;
  readonly #closing = new AbortController();
  readonly #inOrder = inOrder();

  constructor(store: Store, connection: Connection | undefined) {
    this.store = store;
    this.connection = connection;
    this.#outbox = connection && new Outbox(store);
    this.listeners = new Listeners(store.onError);
    this.status = Object.freeze({ state: 'idle', progress: null, error: null, ...this.#shared() });
    store.feed.subscribe(({ statesChanged }) => {
      // A problem may change while the counts stay, and whoever shows it must list it again.
      this.#update({}, statesChanged);
    });
    store.ending.addEventListener('abort', () => {
      const reason: HaversackError = store.ending.reason;
      this.#closing.abort(reason);
      if (reason.code === 'outdated') this.#update({ state: 'error', error: reason, progress: null });
    });
  }

  /** Runs a round after those already asked for. */
  run(choose: Choose): Promise<SyncResult> {
    return this.#inOrder(async () => {
      const agenda = choose();
      const { pulled, pushed } = agenda ? await this.#run(agenda) : { pulled: 0, pushed: 0 };
      return { pulled, pushed, pending: this.status.pending, problems: this.status.problems };
    });
  }

  /** Breaks off the round under way, and resolves when it has let go of the lock. */
  async close(reason: HaversackError): Promise<void> {
    this.#closing.abort(reason);
    await this.#inOrder(() => {});
    this.listeners.clear();
  }

  async #run(agenda: Agenda): Promise<PhaseResult> {
    const [connection, outbox] = [this.connection, this.#outbox];
    const { signal } = this.#closing;
    if (!connection || !outbox)
      throw configError(`The cache "${this.store.name}" has no remote to sync with. Give openCache one.`);
    signal.throwIfAborted();
    this.#update({ state: 'syncing' });
    try {
      const result = await this.#runLocked(connection, outbox, agenda);
      const retry = this.retries.all.findLast(({ error }) => error !== undefined);
      this.#update({
        state: retry ? 'error' : 'idle',
        error: retry ? asHaversackError(retry.error) : null,
        progress: null,
      });
      return result;
    } catch (thrown) {
      const error = asHaversackError(signal.aborted ? signal.reason : thrown);
      const state = error.code === 'offline' || error.code === 'unauthorized' ? error.code : 'error';
      this.#update(
        error.code === 'closed' ? { state: 'idle', progress: null } : { state, error, progress: null },
      );
      throw error;
    }
  }

  async #runLocked(connection: Connection, outbox: Outbox, agenda: Agenda): Promise<PhaseResult> {
    const { store } = this;
    const { signal } = this.#closing;
    for (;;) {
      try {
        return await withLock(store, signal, async (lease) => {
          const network = new Network(connection, signal);
          const round = new Round({ store, connection, outbox, network, lease, underWay: this.underWay });
          this.#refuseWhileHeld();
          const report = (progress: Progress) => this.#update({ progress });
          const result = await runRound(round, agenda, this.retries, report).finally(() =>
            this.#hold(Math.max(network.retryAfterMs ?? 0, connection.takePause?.() ?? 0)),
          );
          if (result.failures.length > 0) throw result.failures[0];
          if (agenda.pull !== 'needed') {
            await round.write((writer) => {
              writer.head.lastSyncedAt = Date.now();
              writer.announce();
            });
          }
          return result;
        });
      } catch (error) {
        if (!(error instanceof LockLost)) throw error;
      }
    }
  }

  #refuseWhileHeld(): void {
    const retryAfterMs = holdLeft(this.store.feed.head);
    if (retryAfterMs === 0) return;
    const message = `The server asked us to wait ${Math.ceil(retryAfterMs / 1000)} s more. Sync goes on after that.`;
    throw new RemoteError('remote', message, { retryAfterMs, mayHaveArrived: false });
  }

  /** Stored, so that it holds for every tab and across a reload. */
  async #hold(ms: number): Promise<void> {
    if (!ms) return;
    await this.store.write(SYNC_COMMIT, (writer) => {
      writer.head.hold = { from: Date.now(), ms: Math.min(ms, MAX_HOLD_MS) };
      writer.announce();
    });
  }

  /** The part of the status that all tabs have in common. */
  #shared(): Pick<SyncStatus, 'pending' | 'problems' | 'lastSyncedAt'> {
    const { models, lastSyncedAt } = this.store.feed.head;
    const sum = (count: 'pending' | 'problems') =>
      [...this.store.tables.keys()].reduce((total, name) => total + (own(models, name)?.[count] ?? 0), 0);
    const known = this.status?.lastSyncedAt;
    const date =
      lastSyncedAt === undefined ? null : known?.getTime() === lastSyncedAt ? known : new Date(lastSyncedAt);
    return { pending: sum('pending'), problems: sum('problems'), lastSyncedAt: date };
  }

  #update(change: Partial<SyncStatus>, evenIfSame = false): void {
    const next = { ...this.status, ...this.#shared(), ...change };
    const same = Object.entries(next).every(([name, value]) => value === Reflect.get(this.status, name));
    if (same && !evenIfSame) return;
    this.status = Object.freeze(next);
    this.listeners.emit(this.status);
  }
}
