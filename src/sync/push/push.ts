import { isPending } from '../../record/outbox-entry.js';
import type { Queue, Step } from '../../store/outbox/queue.js';
import type { Retries } from '../round/backoff.js';
import { failedWith, sumOf } from '../round/result.js';
import type { Round } from '../round/round.js';
import { dispatch } from './dispatch.js';
import { sendingOrder, unconfirmedParents } from './plan.js';
import { reviewReferences } from './review.js';
import { type PushOptions, type PushResult, StepRunner } from './step-runner.js';
import { firstStepOf } from './waits.js';

const NOTHING_YET: PushResult = {
  ...sumOf(),
  tried: new Map(),
  leftCreatesToFind: false,
  modelsToList: new Set(),
  refusedRepeats: new Map(),
};

/** Repeats the creates whose reply was lost, where an idempotency key makes that safe. */
export function repeatCreates(round: Round, options: PushOptions): Promise<PushResult> {
  return withRunner(round, options, NOTHING_YET, async (runner) => {
    await reviewReferences(round);
    const queue = await round.outbox.current();
    const sent = [...queue.inState('create-sent')];
    const due = sent.filter((entry) => runner.isDue(entry)).map(firstStepOf);
    await dispatch(leastFailedFirst(due, options.retries).values(), runner);
  });
}

/** Sends the outbox. A write that fails stays queued, and is no failure of the phase unless the server is out of reach. */
export function push(round: Round, options: PushOptions, earlier: PushResult): Promise<PushResult> {
  const { retries } = options;
  return withRunner(round, options, earlier, async (runner) => {
    // Work saved from now on gets a push of its own, so that a busy user cannot keep this one going.
    let horizon = round.tick + 1;
    // A pass that sends something may free what had to wait, so another follows.
    for (let tries = -1; runner.tries > tries && !runner.isServerDown; ) {
      tries = runner.tries;
      if (await reviewReferences(round)) horizon = round.tick + 1;
      const queue = await round.outbox.current();
      forgetRetriesNotDue(queue, retries);
      const goesLast = ({ entry }: Step) => retries.failedGoLast && retries.failuresOf(entry) > 0;
      await dispatch(
        sendingOrder(queue, (step) => runner.plans(queue, step, goesLast(step)), horizon),
        runner,
      );
      if (runner.tries > tries || !retries.failedGoLast) continue;
      const failed = retries.all.flatMap(({ record }) => queue.get(record) ?? []).map(firstStepOf);
      await dispatch(leastFailedFirst(failed, retries).values(), runner);
    }
    if (runner.isServerDown) retries.noteOutage();
    else retries.failedGoLast = false;
  });
}

async function withRunner(
  round: Round,
  options: PushOptions,
  earlier: PushResult,
  work: (runner: StepRunner) => Promise<void>,
): Promise<PushResult> {
  const runner = new StepRunner(round, options, earlier);
  const failure = await work(runner).then(() => sumOf(), failedWith);
  return { ...runner.result, ...sumOf(runner.result, failure) };
}

function leastFailedFirst(steps: Step[], retries: Retries): Step[] {
  const failures = ({ entry }: Step) => retries.failuresOf(entry);
  return steps.sort((a, b) => failures(a) - failures(b) || a.operation.position - b.operation.position);
}

/** A record that has been sent, or now waits for the user or for another record, needs no timer to try it again. */
function forgetRetriesNotDue(queue: Queue, retries: Retries): void {
  for (const { record } of retries.all) {
    const entry = queue.get(record);
    if (!entry || !isPending(entry) || unconfirmedParents(queue, firstStepOf(entry)).length > 0)
      retries.forget(record);
  }
}
