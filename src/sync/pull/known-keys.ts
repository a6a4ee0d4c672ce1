import type { Head } from '../../store/database/format.js';
import { type Key, own } from '../../value/json.js';

/**
 * Every key of a model that was empty when its listing began. While only that listing writes to the model, a record
 * need not be looked up before it is stored. With scattered keys, that makes a first sync about a quarter shorter.
 */
export class KnownKeys {
  readonly #model: string;
  readonly #keys = new Set<Key>();
  #lastWrite = '';

  /** `head` is from a moment at which the model had no rows. */
  constructor(model: string, head: Head) {
    this.#model = model;
    this.noteOwnWrite(head);
  }

  /** False once something else has written to the model. */
  areCompleteAt(head: Head): boolean {
    return this.#lastWriteAt(head) === this.#lastWrite;
  }

  /** Takes the head of the listing's own write, once that has committed. */
  noteOwnWrite(head: Head): void {
    this.#lastWrite = this.#lastWriteAt(head);
  }

  /** True if all these keys are new. For a transaction that runs a second time they are not, which is safe. */
  addAll(keys: readonly Key[]): boolean {
    const known = this.#keys.size;
    for (const key of keys) this.#keys.add(key);
    return this.#keys.size === known + keys.length;
  }

  #lastWriteAt({ id, models }: Head): string {
    return `${id} ${own(models, this.#model)?.writtenAt}`;
  }
}
