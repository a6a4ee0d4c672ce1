import type { HaversackError } from '../errors.js';
import { backoffMs } from './backoff.js';
import { type Engine, holdLeft } from './engine.js';
import { RemoteError } from './remote.js';
import type { Agenda } from './run-round.js';
import type { SyncResult } from './types.js';

// Lets a burst of saves go as one round.
const AFTER_SAVE_MS = 10;
const SOONEST_RETRY_MS = 250;

/** Decides when rounds run by themselves: at the start, after a save, on reconnecting, on being seen, and by the clock. */
export class Scheduler {
  readonly #engine: Engine;
  readonly #intervalMs: number;
  /** Set while running; aborting it removes the event listeners. */
  #running: AbortController | undefined;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #saveTimer: ReturnType<typeof setTimeout> | undefined;
  /** The agenda of a round that is waiting for its turn. */
  #waiting: Agenda | undefined;
  #failures = 0;
  #lastPull = Number.NEGATIVE_INFINITY;

  constructor(engine: Engine, intervalMs: number) {
    this.#engine = engine;
    this.#intervalMs = intervalMs;
    engine.store.ending.addEventListener('abort', () => this.stop());
    engine.store.feed.subscribe(({ queuedWork, own, source }) => {
      if (!this.#running || !queuedWork || !own || (source === 'remote' && engine.status.state === 'syncing'))
        return;
      this.#saveTimer ??= setTimeout(() => {
        this.#saveTimer = undefined;
        void this.#unlessPaused({ pull: 'needed', ignoresBackoff: false });
      }, AFTER_SAVE_MS);
    });
  }

  start(): void {
    if (!this.#engine.connection || this.#engine.store.ending.aborted) return;
    const afresh: Agenda = { pull: 'changes', ignoresBackoff: true };
    if (!this.#running) {
      this.#running = new AbortController();
      const { signal } = this.#running;
      // These also try again after a 401, since the user may have signed in elsewhere and got a new cookie.
      const wake = () => this.#request(afresh);
      for (const type of ['online', 'offline']) globalThis.addEventListener?.(type, wake, { signal });
      globalThis.document?.addEventListener(
        'visibilitychange',
        () => document.visibilityState === 'visible' && wake(),
        { signal },
      );
    }
    this.#request(afresh);
  }

  stop(): void {
    this.#running?.abort();
    clearTimeout(this.#timer);
    clearTimeout(this.#saveTimer);
    this.#running = this.#saveTimer = undefined;
  }

  /** Runs a round, and plans the next by how it went. */
  async run(agenda: () => Agenda): Promise<SyncResult> {
    let pulls = false;
    try {
      const result = await this.#engine.run(() => {
        const chosen = agenda();
        pulls = chosen.pull !== 'needed';
        return chosen;
      });
      if (pulls) [this.#failures, this.#lastPull] = [0, performance.now()];
      return result;
    } catch (error) {
      this.#failures++;
      throw error;
    } finally {
      this.#plan();
    }
  }

  #request(agenda: Agenda): void {
    if (!this.#running) return;
    const waiting = this.#waiting;
    // After a failure only a pull can show that all is well again.
    const pull = this.#failures > 0 || waiting?.pull === 'changes' ? 'changes' : agenda.pull;
    this.#waiting = { pull, ignoresBackoff: agenda.ignoresBackoff || !!waiting?.ignoresBackoff };
    if (waiting) return;
    const take = () => {
      const chosen = this.#waiting ?? agenda;
      this.#waiting = undefined;
      return chosen;
    };
    this.run(take).catch((error: HaversackError) => {
      // The network's failures are ordinary, and shown in the status. Others need a developer's eye.
      const ordinary = (error instanceof RemoteError && error.code !== 'config') || error.code === 'closed';
      if (!ordinary) this.#engine.store.onError(error);
    });
  }

  async #unlessPaused(agenda: Agenda): Promise<void> {
    const { status, connection, store } = this.#engine;
    const paused =
      holdLeft(store.feed.head) > 0 ||
      (status.state === 'unauthorized' && !(await connection?.renewed().catch(() => false)));
    if (paused) this.#plan();
    else this.#request(agenda);
  }

  #plan(): void {
    clearTimeout(this.#timer);
    if (!this.#running) return;
    const { store, setbacks, status } = this.#engine;
    const now = performance.now();
    const hold = holdLeft(store.feed.head);
    const untilPull =
      this.#failures > 0
        ? hold || Math.min(backoffMs(this.#failures), this.#intervalMs)
        : this.#lastPull + this.#intervalMs - now;
    const untilRetry = setbacks.next ? Math.max(SOONEST_RETRY_MS, setbacks.next.until - now) : Infinity;
    const pulls = this.#failures > 0 || untilPull <= untilRetry;
    const wait = Math.max(
      hold,
      pulls ? untilPull : untilRetry,
      status.state === 'unauthorized' ? SOONEST_RETRY_MS : 0,
    );
    if (wait === Infinity) return;
    const { lastSyncedAt } = store.feed.head;
    this.#timer = setTimeout(
      () => {
        const anotherTabDidIt =
          pulls &&
          this.#failures === 0 &&
          store.feed.head.lastSyncedAt !== lastSyncedAt &&
          this.#engine.status.pending === 0;
        if (!anotherTabDidIt)
          return void this.#unlessPaused({ pull: pulls ? 'changes' : 'needed', ignoresBackoff: false });
        this.#lastPull = performance.now();
        this.#plan();
      },
      Math.min(wait, 2 ** 31 - 1),
    );
    // Under Node a waiting timer would keep the process alive.
    Reflect.get(Object(this.#timer), 'unref')?.call(this.#timer);
  }
}
