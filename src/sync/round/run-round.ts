import { pullModels } from '../pull/pull-models.js';
import { push, repeatCreates } from '../push/push.js';
import type { PushResult } from '../push/step-runner.js';
import { findLostCreates } from '../recovery/find-lost-creates.js';
import { modelsNeededForCreates } from '../recovery/needed-pulls.js';
import type { Progress } from '../types.js';
import type { Retries } from './backoff.js';
import { failedWith, type PhaseResult, sumOf } from './result.js';
import type { Round } from './round.js';

// A push may leave a create to look for, or a write that needs a listing. A busy record must not keep a round going.
const MAX_FURTHER_PULLS = 3;

/** What a round is asked to do. */
export interface Agenda {
  /** `'needed'` pulls only what it takes to send creates safely. */
  readonly pull: 'needed' | 'changes' | 'everything';
  /** Records that failed lately are tried too. */
  readonly ignoresBackoff: boolean;
}

/** Repeats the creates whose reply was lost, pulls, looks for the other lost creates, and pushes. */
export async function runRound(
  round: Round,
  { pull, ignoresBackoff }: Agenda,
  retries: Retries,
  report: (progress: Progress) => void,
): Promise<PhaseResult> {
  const listed = new Set<string>();
  const options = { retries, ignoresBackoff, report, listed };
  const saves = watchSaves(round);

  async function pullThenPush(
    extent: Agenda['pull'],
    earlier: PushResult,
  ): Promise<[PhaseResult, PushResult]> {
    round.network.throwIfStopped();
    const needed = extent === 'needed' && (await modelsNeededForCreates(round, earlier.refusedRepeats));
    const tables = [...round.store.tables.values()].filter(
      (table) => !needed || needed.includes(table) || earlier.modelsToList.has(table.name),
    );
    // If a listing of the changes has not shown the record that a write needs, a full one may.
    const thorough = extent === 'everything' || [...earlier.modelsToList].some((model) => listed.has(model));
    const pulling = pullModels(round, tables, thorough, report);
    // A pull can take minutes, and what is saved meanwhile does not wait for it. The progress shown stays the pull's.
    let pushed = earlier;
    if (tables.length > 0) {
      await saves.during(pulling, async () => {
        pushed = await push(round, { ...options, isDuringPull: true, report: () => {} }, pushed);
      });
    }
    const pulled = await pulling;
    round.network.throwIfStopped();
    const found = await findLostCreates(round, pulled.listings, pushed.refusedRepeats).catch(failedWith);
    round.network.throwIfStopped();
    for (const [{ name }, { complete }] of pulled.listings) if (complete) listed.add(name);
    return [sumOf(pulled, found), await push(round, options, pushed)];
  }

  try {
    // Before the pull, which would otherwise show each of these records a second time.
    const repeated = await repeatCreates(round, options);
    let [pulled, pushed] = await pullThenPush(pull, repeated);
    for (let again = 0; again < MAX_FURTHER_PULLS; again++) {
      if (pushed.modelsToList.size === 0 && (again > 0 || !pushed.leftCreatesToFind)) break;
      const [pulledAgain, pushedInAll] = await pullThenPush('needed', pushed);
      [pulled, pushed] = [sumOf(pulled, pulledAgain), pushedInAll];
    }
    round.network.throwIfStopped();
    return sumOf(pulled, pushed);
  } finally {
    saves.stop();
  }
}

/** Hears of work that a user queues, in any tab. */
function watchSaves({ store }: Round) {
  let saved = false;
  let wake = () => {};
  const stop = store.feed.subscribe(({ queuedWork, source }) => {
    if (!queuedWork || source === 'remote') return;
    saved = true;
    wake();
  });
  return {
    stop,
    /** Calls `send` after each burst of saves until `phase` ends, and resolves once both have finished. */
    async during(phase: Promise<unknown>, send: () => Promise<void>): Promise<void> {
      let hasEnded = false;
      const noteEnd = () => {
        hasEnded = true;
        wake();
      };
      const ended = phase.then(noteEnd, noteEnd);
      try {
        while (!hasEnded) {
          if (saved) {
            saved = false;
            await send();
          } else
            await new Promise<void>((resolve) => {
              wake = resolve;
            });
        }
      } finally {
        await ended;
      }
    },
  };
}
