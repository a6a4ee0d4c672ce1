const FIRST_MS = 1000;
const CAP_MS = 60_000;

/** Doubles with each failure up to a minute. The jitter keeps clients from returning all at once. */
export function backoffMs(failures: number): number {
  return Math.min(CAP_MS, FIRST_MS * 2 ** (failures - 1)) * (0.5 + Math.random() / 2);
}

export interface Setback {
  readonly count: number;
  readonly until: number;
  readonly error: unknown;
}

/** The records whose last sending failed. Each waits on its own, so that none holds up another. */
export class Setbacks {
  readonly #byRecord = new Map<string, Setback>();
  readonly #excused = new Set<string>();
  #outages = 0;
  #outageEnds = 0;

  note(id: string, error: unknown): void {
    const count = this.count(id) + 1;
    this.#byRecord.set(id, { count, until: performance.now() + backoffMs(count), error });
  }

  /** A failure that is likely not the record's fault keeps its place in the queue, but only once. */
  excuseOnce(id: string, error: unknown): void {
    if (this.#excused.has(id)) this.note(id, error);
    else this.#excused.add(id);
  }

  /** So many failed in a row that the server itself needs a rest, however many records are due. */
  noteOutage(): void {
    this.#outageEnds = performance.now() + backoffMs(++this.#outages);
  }

  noteSuccess(id: string): void {
    this.#byRecord.delete(id);
    this.#excused.delete(id);
    this.#outages = this.#outageEnds = 0;
  }

  last(id: string): Setback | undefined {
    return this.#byRecord.get(id);
  }

  count(id: string): number {
    return this.#byRecord.get(id)?.count ?? 0;
  }

  isWaiting(id: string): boolean {
    return (this.#byRecord.get(id)?.until ?? 0) > performance.now();
  }

  keepOnly(ids: ReadonlySet<string>): void {
    for (const id of this.#byRecord.keys()) if (!ids.has(id)) this.#byRecord.delete(id);
  }

  /** The one that is due first. */
  get next(): Setback | undefined {
    let first: Setback | undefined;
    for (const setback of this.#byRecord.values()) if (!first || setback.until < first.until) first = setback;
    return first && { ...first, until: Math.max(first.until, this.#outageEnds) };
  }
}
