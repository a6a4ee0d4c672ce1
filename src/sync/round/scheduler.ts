import type { HaversackError } from '../../errors.js';
import { RemoteError } from '../remote.js';
import type { SyncResult } from '../types.js';
import { backoffMs } from './backoff.js';
import { type Choose, type Engine, holdLeft } from './engine.js';
import type { Agenda } from './run-round.js';

// Lets a burst of saves go as one round.
const AFTER_SAVE_MS = 10;
const SOONEST_RETRY_MS = 250;
// A longer delay overflows, and fires at once.
const MAX_TIMER_MS = 2 ** 31 - 1;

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
  /** The last 401 after which the credentials were seen to change. */
  #renewedSince: HaversackError | null = null;
  #failures = 0;
  #lastPull = Number.NEGATIVE_INFINITY;

  constructor(engine: Engine, intervalMs: number) {
    this.#engine = engine;
    this.#intervalMs = intervalMs;
    engine.store.ending.addEventListener('abort', () => this.stop());
    engine.store.feed.subscribe(({ queuedWork, own, source }) => {
      const byOurRound = source === 'remote' && engine.status.state === 'syncing';
      if (this.#running && queuedWork && own && !byOurRound) this.#afterSave();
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
  async run(choose: Choose): Promise<SyncResult> {
    let agenda: Agenda | undefined;
    try {
      const result = await this.#engine.run(() => {
        agenda = choose();
        return agenda;
      });
      if (agenda && agenda.pull !== 'needed') [this.#failures, this.#lastPull] = [0, performance.now()];
      return result;
    } catch (error) {
      this.#failures++;
      throw error;
    } finally {
      this.#setTimer();
    }
  }

  #afterSave(): void {
    this.#saveTimer ??= setTimeout(() => {
      this.#saveTimer = undefined;
      const { error } = this.#engine.status;
      // A server that has said "too many" is left alone until the backoff ends.
      const resting = this.#failures > 0 && error instanceof RemoteError && error.status === 429;
      if (!resting) void this.#requestUnlessPaused('needed');
    }, AFTER_SAVE_MS);
  }

  /** Asks for a round that respects every pause. New credentials are checked for first, so that no round waits for them. */
  async #requestUnlessPaused(pull: Agenda['pull']): Promise<void> {
    const { status, connection } = this.#engine;
    if (status.state === 'unauthorized' && (await connection?.renewed())) this.#renewedSince = status.error;
    this.#request({ pull, ignoresBackoff: false });
  }

  /** Requests that come while one waits for its turn go as one round. */
  #request(agenda: Agenda): void {
    const waiting = this.#waiting;
    this.#waiting = {
      pull: waiting?.pull === 'changes' ? 'changes' : agenda.pull,
      ignoresBackoff: agenda.ignoresBackoff || !!waiting?.ignoresBackoff,
    };
    if (waiting) return;
    this.run(() => this.#takeWaiting()).catch((error: HaversackError) => {
      // The network's failures are ordinary, and shown in the status. Others need a developer's eye.
      const ordinary = (error instanceof RemoteError && error.code !== 'config') || error.code === 'closed';
      if (!ordinary) this.#engine.store.onError(error);
    });
  }

  /** Decided only now, since the round before may have ended in a 401, or `stop` may have been called. */
  #takeWaiting(): Agenda | undefined {
    const { status, store } = this.#engine;
    const agenda = this.#waiting;
    this.#waiting = undefined;
    const signedOut = status.state === 'unauthorized' && status.error !== this.#renewedSince;
    const paused = !agenda?.ignoresBackoff && (signedOut || holdLeft(store.feed.head) > 0);
    if (!agenda || paused || !this.#running) return undefined;
    // After a failure only a pull can show that all is well again.
    return this.#failures > 0 ? { ...agenda, pull: 'changes' } : agenda;
  }

  /** Sets the timer for the next pull, or for the next try of a failed write if that comes first. */
  #setTimer(): void {
    clearTimeout(this.#timer);
    if (!this.#running) return;
    const { store, retries, status } = this.#engine;
    const now = performance.now();
    const hold = holdLeft(store.feed.head);
    const untilPull =
      this.#failures > 0
        ? hold || Math.min(backoffMs(this.#failures), this.#intervalMs)
        : this.#lastPull + this.#intervalMs - now;
    const untilRetry = Math.max(SOONEST_RETRY_MS, (retries.next?.dueAt ?? Infinity) - now);
    const pulls = this.#failures > 0 || untilPull <= untilRetry;
    const least = status.state === 'unauthorized' ? SOONEST_RETRY_MS : 0;
    const wait = Math.max(hold, least, pulls ? untilPull : untilRetry);
    if (wait === Infinity) return;
    const { lastSyncedAt } = store.feed.head;
    this.#timer = setTimeout(() => this.#onTime(pulls, lastSyncedAt), Math.min(wait, MAX_TIMER_MS));
    // Under Node a waiting timer would keep the process alive.
    Object(this.#timer).unref?.();
  }

  #onTime(pulls: boolean, syncedWhenPlanned: number | undefined): void {
    const { store, status } = this.#engine;
    const anotherTabPulled = store.feed.head.lastSyncedAt !== syncedWhenPlanned;
    if (pulls && anotherTabPulled && this.#failures === 0 && status.pending === 0) {
      this.#lastPull = performance.now();
      this.#setTimer();
    } else void this.#requestUnlessPaused(pulls ? 'changes' : 'needed');
  }
}
