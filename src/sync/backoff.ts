const FIRST_MS = 1000;
const CAP_MS = 60_000;

/** Doubles with each failure up to a minute. The jitter keeps clients from returning all at once. */
export function backoffMs(failures: number): number {
  return Math.min(CAP_MS, FIRST_MS * 2 ** (failures - 1)) * (0.5 + Math.random() / 2);
}

interface Setback {
  readonly count: number;
  readonly until: number;
  readonly error: unknown;
}

/** The records whose last sending failed. Each waits on its own, so that none holds up another. */
export class Setbacks {
  readonly #byRecord = new Map<string, Setback>();

  note(id: string, error: unknown): void {
    const count = this.count(id) + 1;
    this.#byRecord.set(id, { count, until: performance.now() + backoffMs(count), error });
  }

  count(id: string): number {
    return this.#byRecord.get(id)?.count ?? 0;
  }

  isWaiting(id: string): boolean {
    return (this.#byRecord.get(id)?.until ?? 0) > performance.now();
  }

  forget(id: string): void {
    this.#byRecord.delete(id);
  }

  keepOnly(ids: ReadonlySet<string>): void {
    for (const id of this.#byRecord.keys()) if (!ids.has(id)) this.forget(id);
  }

  /** The one that is due first. */
  get next(): Setback | undefined {
    return [...this.#byRecord.values()].reduce<Setback | undefined>(
      (a, b) => (a && a.until <= b.until ? a : b),
      undefined,
    );
  }
}
