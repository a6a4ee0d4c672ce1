import type { Head } from '../../store/database/format.js';
import { type Key, own } from '../../value/json.js';

/**
 * Knows every key of a model that was empty, for as long as one listing alone writes to it. A first sync then need
 * not look each record up before storing it, which with scattered keys would take a third longer.
 */
export class Census {
  readonly #model: string;
  readonly #keys = new Set<Key>();
  #lastWrite = '';

  /** `head` is that of a state in which the model had no rows. */
  constructor(model: string, head: Head) {
    this.#model = model;
    this.follow(head);
  }

  /** Whether nothing else has written to the model. Once false, the census is of no more use. */
  holdsAt(head: Head): boolean {
    return this.#lastWriteAt(head) === this.#lastWrite;
  }

  /** Takes the head of the listing's own write, once that has committed. */
  follow(head: Head): void {
    this.#lastWrite = this.#lastWriteAt(head);
  }

  /**
   * Notes that these keys may be stored from now on. True if none of them can have been before, and so false for
   * a transaction that runs again.
   */
  enter(keys: readonly Key[]): boolean {
    const known = this.#keys.size;
    for (const key of keys) this.#keys.add(key);
    return this.#keys.size === known + keys.length;
  }

  #lastWriteAt({ id, models }: Head): string {
    return `${id} ${own(models, this.#model)?.writtenAt}`;
  }
}
