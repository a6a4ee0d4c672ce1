import type { ModelSpec } from '../model/spec.js';
import { equal, type Fields, type Key } from '../value/json.js';

interface Held {
  readonly entity: WeakRef<Fields>;
  rev: number;
  /** While this equals the cache's epoch, the entity is known to be the record's latest. */
  epoch: number;
}

const KEPT_ALIVE = 2000;
const STALE = -1;

/**
 * Gives an unchanged record the same object for as long as anyone holds it, and answers repeated reads from memory.
 * Only the last few thousand entities are kept alive from here.
 */
export class Entities {
  readonly #spec: ModelSpec;
  readonly #held = new Map<Key, Held>();
  readonly #recent: Fields[] = [];
  #next = 0;
  #sweepAt = KEPT_ALIVE * 2;
  #epoch = 0;
  #changedAt = 0;
  #changes = 0;

  constructor(spec: ModelSpec) {
    this.#spec = spec;
  }

  /** Grows whenever any record may have changed. */
  get changes(): number {
    return this.#changes;
  }

  current(key: Key): Fields | undefined {
    const held = this.#held.get(key);
    return held?.epoch === this.#epoch ? held.entity.deref() : undefined;
  }

  /** The one entity for a revision of a record. `tick` is when that revision was known to be the latest. */
  identify(key: Key, rev: number, tick: number, make: () => Fields | undefined): Fields | undefined {
    const held = this.#held.get(key);
    const known = held?.entity.deref();
    const epoch = tick >= this.#changedAt ? this.#epoch : STALE;
    if (held && known && held.rev === rev) {
      if (epoch !== STALE) held.epoch = epoch;
      return known;
    }
    const made = make();
    if (!made) return undefined;
    // A change to undeclared fields leaves the entity as it was.
    const entity = known && equal(this.#spec.snapshot(known), this.#spec.snapshot(made)) ? known : made;
    if (held && held.rev > rev) return entity;
    this.#held.set(key, { entity: new WeakRef(entity), rev, epoch });
    this.#recent[this.#next++ % KEPT_ALIVE] = entity;
    if (this.#held.size > this.#sweepAt) this.#sweep();
    return entity;
  }

  changed(key: Key, tick: number): void {
    this.#changes++;
    this.#changedAt = Math.max(this.#changedAt, tick);
    const held = this.#held.get(key);
    if (held) held.epoch = STALE;
  }

  /** For when commits were missed, and any record may have changed. */
  invalidateAll(tick: number, newDatabase: boolean): void {
    // Another database's revisions say nothing about the ones held.
    if (newDatabase) this.#held.clear();
    this.#changes++;
    this.#changedAt = tick;
    this.#epoch++;
  }

  #sweep(): void {
    for (const [key, { entity }] of this.#held) if (!entity.deref()) this.#held.delete(key);
    this.#sweepAt = Math.max(KEPT_ALIVE, this.#held.size) * 2;
  }
}
