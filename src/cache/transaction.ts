import { HaversackError } from '../errors.js';
import type { Store } from '../store/store.js';
import type { Table } from '../store/table.js';
import type { Fields, Key } from '../value/json.js';
import { RecordSet } from './records.js';
import { Overtaken, Staging } from './staging.js';
import { inTurn } from './turns.js';
import type { WriteTracker } from './write-tracker.js';

const MAX_RUNS = 8;
const PAUSE_MS = 10;

type Work<T> = (staging: Staging) => T | Promise<T>;

/** A model's records inside a transaction, which answers for each write from the moment of the call. */
export class StagedRecords extends RecordSet {
  readonly #writes: WriteTracker;

  constructor(store: Store, table: Table, staging: Staging) {
    super(store, table, staging);
    this.#writes = staging.writes;
  }

  override create(input: unknown) {
    return this.#writes.track(() => super.create(input));
  }

  override update(key: Key, change: unknown) {
    return this.#writes.track(() => super.update(key, change));
  }

  override delete(key: Key) {
    return this.#writes.track(() => super.delete(key));
  }

  override duplicate(key: Key, overrides?: Fields) {
    return this.#writes.track(() => super.duplicate(key, overrides));
  }
}

/** Runs transactions optimistically. Those that were overtaken run again one at a time, so that each gets through. */
export function transactor(store: Store) {
  async function runAgain<T>(work: Work<T>): Promise<T> {
    for (let runs = 1; runs < MAX_RUNS; runs++) {
      // Writes that take no turns, such as a pull's, get time to finish.
      if (runs > 1) await new Promise((resolve) => setTimeout(resolve, PAUSE_MS * 2 ** runs * Math.random()));
      try {
        return await new Staging(store).run(work);
      } catch (error) {
        if (!(error instanceof Overtaken)) throw error;
      }
    }
    throw new HaversackError(
      'conflict',
      'Other writes kept changing what the transaction read, so nothing was saved. Inside it, write through `tx` alone.',
    );
  }

  return async <T>(work: Work<T>): Promise<T> => {
    store.assertOpen();
    try {
      return await new Staging(store).run(work);
    } catch (error) {
      if (!(error instanceof Overtaken)) throw error;
      return inTurn(`haversack-turn:${store.name}`, () => runAgain(work));
    }
  };
}
