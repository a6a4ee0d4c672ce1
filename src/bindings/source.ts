export type Stop = () => void;

/** Something that a component can follow. Making one is free of effects, so it can be done at each render. */
export interface Source<T> {
  /** What it asks for. Two sources whose parts are identical give the same values, `tests` aside. */
  readonly asks: readonly unknown[];
  /** Its `filter` functions, which cannot be compared by what they do. */
  readonly tests?: readonly unknown[];
  /** Other `asks` that have come to mean the same, as when the server replaces a key. */
  readonly aliases?: readonly (readonly unknown[])[];
  /** The value, if it is known without a read. */
  readonly known?: T | undefined;
  start(emit: (value: T) => void, fail: (error: unknown) => void): Stop;
}

export type Result<T> = { readonly value: T | undefined } | { readonly error: unknown };

/** Options of `useQuery`, `useCount` and `useSum`. */
export interface QueryOptions {
  /** Keeps the last result, rather than undefined, while a changed query loads. For a search or a pager. */
  readonly keepPrevious?: boolean | undefined;
}

export function identical(a: readonly unknown[] = [], b: readonly unknown[] = []): boolean {
  return a.length === b.length && a.every((part, at) => part === b[at]);
}

/** One component's subscription to a source, which outlives the renders that rebuild that source. */
export class Subscription<T> {
  result: Result<T>;
  #source: Source<T> | undefined;
  /** The source with the newest filter functions. */
  #wanted: Source<T> | undefined;
  #notify: (() => void) | undefined;
  #stop: Stop | undefined;
  #loading = false;

  constructor(source: Source<T> | undefined, previous?: Subscription<T>) {
    this.#source = this.#wanted = source;
    const kept = source && previous && 'value' in previous.result ? previous.result.value : undefined;
    this.result = { value: source?.known ?? kept };
  }

  answers(source: Source<T> | undefined): boolean {
    const own = this.#source;
    if (!own || !source) return own === source;
    return [own.asks, ...(own.aliases ?? [])].some((asks) => identical(asks, source.asks));
  }

  /** A new filter function may close over new values, so the query is read again behind the result shown. */
  refresh(source: Source<T> | undefined): void {
    this.#wanted = source;
    // A read under way finishes first, or a component that renders often would never see a result.
    if (this.#loading || identical(this.#source?.tests, source?.tests)) return;
    this.#source = source;
    if (this.#notify) this.#start();
  }

  readonly subscribe = (notify: () => void): Stop => {
    this.#notify = notify;
    this.#start();
    return () => {
      this.#stop?.();
      this.#notify = this.#stop = undefined;
      this.#loading = false;
    };
  };

  #start(): void {
    this.#stop?.();
    this.#loading = true;
    this.#stop = this.#source?.start(
      (value) =>
        this.#settle('value' in this.result && same(this.result.value, value) ? this.result : { value }),
      (error) => this.#settle({ error }),
    );
  }

  #settle(result: Result<T>): void {
    this.#loading = false;
    if (result !== this.result) {
      this.result = result;
      this.#notify?.();
    }
    this.refresh(this.#wanted);
  }
}

function same(a: unknown, b: unknown): boolean {
  return Array.isArray(a) && Array.isArray(b) ? identical(a, b) : Object.is(a, b);
}
