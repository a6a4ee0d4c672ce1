import { isPending, type OutboxEntry, type PlannedOperation } from '../../record/outbox-entry.js';
import type { Reference } from '../../record/references.js';
import type { Key } from '../../value/json.js';
import { countBefore } from '../../value/sorted.js';

/** One operation, with the record that it belongs to. */
export interface Step {
  readonly entry: OutboxEntry;
  readonly operation: PlannedOperation;
}

export type Named = { readonly model: string; readonly key: Key };

/** Text that names one record of any model. A model's keys are all of one type. */
export function idOf({ model, key }: Named): string {
  return `${model.length}:${model}${key}`;
}

/** What the record refers to on the server, and after each of its operations. */
export function referencesOf({ baseReferences, operations }: OutboxEntry): Reference[] {
  return [...baseReferences, ...operations.flatMap(({ references }) => references)];
}

const NONE: ReadonlySet<OutboxEntry> = new Set();

/** The outbox's entries in memory, arranged so that no question about them has to look at them all. */
export class Queue {
  readonly #entries = new Map<string, OutboxEntry>();
  /** The operations of the pending entries, and their positions in rising order. */
  readonly #steps = new Map<number, Step>();
  readonly #positions: number[] = [];
  readonly #groups = new Map<string, Set<OutboxEntry>>();

  /** How many operations wait to be sent, not counting those behind a problem. */
  get size(): number {
    return this.#positions.length;
  }

  get(record: Named): OutboxEntry | undefined {
    return this.#entries.get(idOf(record));
  }

  at(position: number): Step | undefined {
    return this.#steps.get(position);
  }

  /** The first pending operation that stands later than `position`. */
  after(position: number): Step | undefined {
    const next = this.#positions[this.#countUpTo(position)];
    return next === undefined ? undefined : this.#steps.get(next);
  }

  /** The entries that refer to a record, or did on the server. */
  referrers(record: Named): ReadonlySet<OutboxEntry> {
    return this.#groups.get(`refers ${idOf(record)}`) ?? NONE;
  }

  /** The entries in a state, of one model or of all. */
  inState(state: OutboxEntry['state'], model?: string): ReadonlySet<OutboxEntry> {
    return this.#groups.get(model === undefined ? state : `${state} ${model}`) ?? NONE;
  }

  /** Replaces a record's entry. Undefined removes it. */
  set(record: Named, entry: OutboxEntry | undefined): void {
    const old = this.get(record);
    if (old) this.#remove(old);
    if (entry) this.#add(entry);
  }

  #add(entry: OutboxEntry): void {
    this.#entries.set(idOf(entry), entry);
    for (const name of groupsOf(entry))
      this.#groups.set(name, (this.#groups.get(name) ?? new Set<OutboxEntry>()).add(entry));
    for (const operation of isPending(entry) ? entry.operations : []) {
      const { position } = operation;
      if (!this.#steps.has(position)) this.#positions.splice(this.#countUpTo(position), 0, position);
      this.#steps.set(position, { entry, operation });
    }
  }

  #remove(entry: OutboxEntry): void {
    this.#entries.delete(idOf(entry));
    for (const name of groupsOf(entry)) {
      const group = this.#groups.get(name);
      if (group?.delete(entry) && group.size === 0) this.#groups.delete(name);
    }
    for (const { position } of entry.operations) {
      // A record that has changed its key holds this position under the new one.
      if (this.#steps.get(position)?.entry !== entry) continue;
      this.#steps.delete(position);
      this.#positions.splice(this.#countUpTo(position) - 1, 1);
    }
  }

  #countUpTo(position: number): number {
    return countBefore(this.#positions, (other) => other <= position);
  }
}

function groupsOf(entry: OutboxEntry): string[] {
  return [
    entry.state,
    `${entry.state} ${entry.model}`,
    ...referencesOf(entry).map((parent) => `refers ${idOf(parent)}`),
  ];
}
