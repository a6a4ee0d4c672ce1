import { HaversackError } from '../errors.js';
import type { Store } from '../store/store.js';
import { Overtaken, Staging } from './staging.js';
import { inTurn } from './turns.js';
import type { Workspace } from './workspace.js';

const MAX_RUNS = 8;
const PAUSE_MS = 10;

type Work<T> = (workspace: Workspace) => T | Promise<T>;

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
