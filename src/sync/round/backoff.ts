import { idOf, type Named } from '../../store/outbox/queue.js';

const FIRST_MS = 1000;
const CAP_MS = 60_000;
const REPLICA_LAG_MS = 10_000;

/** Doubles with each failure up to a minute. The jitter keeps clients from returning all at once. */
export function backoffMs(failures: number): number {
  return Math.min(CAP_MS, FIRST_MS * 2 ** (failures - 1)) * (0.5 + Math.random() / 2);
}

/** Whether a wait that began at `since`, by the device's clock, is over. It also is if the clock has gone back by that much. */
export function isExpired(since: number, ms: number): boolean {
  return Math.abs(Date.now() - since) >= ms;
}

/** Whether a write that left at this time may not have reached a replica yet. */
export function mayBeLate(sentAt: number): boolean {
  return !isExpired(sentAt, REPLICA_LAG_MS);
}

/** A record whose last sending failed. */
export interface Retry {
  readonly record: Named;
  /** How many times in a row it has failed. */
  readonly failures: number;
  /** When it may be tried again, by `performance.now()`. */
  readonly dueAt: number;
  /** Undefined if nothing has failed, and the record only waits for a read to show its write. */
  readonly error: unknown;
}

/** Each failed record backs off on its own, so that none holds up another. This lasts as long as the tab does. */
export class Retries {
  /** Failures ended the last push early. The next begins with the other records, or they would never get a turn. */
  failedGoLast = false;
  readonly #byRecord = new Map<string, Retry>();
  readonly #excused = new Set<string>();
  #outages = 0;
  #outageEnds = 0;

  noteFailure({ model, key }: Named, error: unknown): void {
    const record = { model, key };
    const failures = this.failuresOf(record) + 1;
    this.#byRecord.set(idOf(record), {
      record,
      failures,
      dueAt: performance.now() + backoffMs(failures),
      error,
    });
  }

  /** A 401 or 429 is seldom the record's own fault, so the first is not held against it. */
  noteAuthOrRateLimit(record: Named, error: unknown): void {
    if (!this.#excused.has(idOf(record))) return void this.#excused.add(idOf(record));
    this.noteFailure(record, error);
    this.failedGoLast = true;
  }

  /** So many failed in a row that the server itself needs a rest, however many records are due. */
  noteOutage(): void {
    this.#outageEnds = performance.now() + backoffMs(++this.#outages);
    this.failedGoLast = true;
  }

  noteSuccess(record: Named): void {
    this.forget(record);
    this.#outages = this.#outageEnds = 0;
  }

  forget(record: Named): void {
    this.#byRecord.delete(idOf(record));
    this.#excused.delete(idOf(record));
  }

  of(record: Named): Retry | undefined {
    return this.#byRecord.get(idOf(record));
  }

  failuresOf(record: Named): number {
    return this.of(record)?.failures ?? 0;
  }

  isWaiting(record: Named): boolean {
    return (this.of(record)?.dueAt ?? 0) > performance.now();
  }

  get all(): Retry[] {
    return [...this.#byRecord.values()];
  }

  /** The one that is due first. */
  get next(): Retry | undefined {
    const [first] = this.all.sort((a, b) => a.dueAt - b.dueAt);
    return first && { ...first, dueAt: Math.max(first.dueAt, this.#outageEnds) };
  }
}
