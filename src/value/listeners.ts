/** Subscribers that cannot disturb each other: one's error goes to `onError`, and the rest are still called. */
export class Listeners<Arguments extends unknown[]> {
  readonly #entries = new Set<{ listener: (...values: Arguments) => void }>();
  readonly #onError: (error: unknown) => void;

  constructor(onError: (error: unknown) => void) {
    this.#onError = onError;
  }

  add(listener: (...values: Arguments) => void): () => void {
    const entry = { listener };
    this.#entries.add(entry);
    return () => void this.#entries.delete(entry);
  }

  emit(...values: Arguments): void {
    for (const entry of [...this.#entries]) {
      try {
        if (this.#entries.has(entry)) entry.listener(...values);
      } catch (error) {
        this.#onError(error);
      }
    }
  }

  clear(): void {
    this.#entries.clear();
  }
}
