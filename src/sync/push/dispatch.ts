import type { Queue, Step } from '../../store/outbox/queue.js';
import { areRelated, type PlannedStep } from './plan.js';

// The rule of order. An operation is not started before the earlier ones on its model, or on a related record, have
// been tried. Neighbours of one kind go in parallel.

/** Whether a step may have changed something on the server. One that was held back or refused has not. */
export type Ending = 'may-have-written' | 'wrote-nothing';

export interface Runner {
  /** The outbox as it is now. */
  queue(): Promise<Queue>;
  /** False to start nothing more. */
  mayGoOn(queue: Queue): boolean;
  /** How many steps may be under way at once, this one included. */
  roomFor(step: Step): number;
  /** `neighbours` are the earlier steps on its model that are still under way. */
  run(step: PlannedStep, neighbours: readonly Promise<Ending>[]): Promise<Ending>;
}

// How far to look past steps that have to wait, for others that can start.
const LOOK_AHEAD = 64;

/** Starts the steps of a plan as the rule of order allows. If one throws, this starts no more, and throws once the rest end. */
export async function dispatch(plan: Iterator<PlannedStep>, runner: Runner): Promise<void> {
  const running = new Map<PlannedStep, Promise<Ending>>();
  const errors: unknown[] = [];
  let waiting: PlannedStep[] = [];
  let wake = () => {};

  const start = (step: PlannedStep) => {
    const neighbours = [...running].flatMap(([{ entry }, ending]) =>
      entry.model === step.entry.model ? [ending] : [],
    );
    const ending = runner
      .run(step, neighbours)
      .catch((error): Ending => {
        errors.push(error);
        return 'wrote-nothing';
      })
      .finally(() => {
        running.delete(step);
        wake();
      });
    running.set(step, ending);
  };

  try {
    for (;;) {
      const queue = await runner.queue();
      if (errors.length > 0 || !runner.mayGoOn(queue)) break;
      waiting = startWhatMayStart(waiting, plan, {
        hasRoomFor: (step) => [step, ...running.keys()].every((one) => running.size < runner.roomFor(one)),
        mustWait: (step, earlier) =>
          earlier.some((other) => mustFollow(queue, step, other, false)) ||
          [...running.keys()].some((other) => mustFollow(queue, step, other, true)),
        start,
      });
      if (running.size === 0) break;
      await new Promise<void>((resolve) => {
        wake = resolve;
      });
    }
  } finally {
    await Promise.all(running.values());
  }
  if (errors.length > 0) throw errors[0];
}

interface Starter {
  hasRoomFor(step: Step): boolean;
  mustWait(step: Step, earlier: readonly Step[]): boolean;
  start(step: PlannedStep): void;
}

/** Goes through the waiting steps and then further into the plan. Gives the steps that still wait. */
function startWhatMayStart(
  waiting: PlannedStep[],
  plan: Iterator<PlannedStep>,
  starter: Starter,
): PlannedStep[] {
  const passedOver: PlannedStep[] = [];
  while (passedOver.length < LOOK_AHEAD) {
    const step: PlannedStep | undefined = waiting.shift() ?? plan.next().value;
    if (!step) break;
    const hasRoom = starter.hasRoomFor(step);
    if (hasRoom && !starter.mustWait(step, passedOver)) starter.start(step);
    else passedOver.push(step);
    if (!hasRoom) break;
  }
  return [...passedOver, ...waiting];
}

function mustFollow(queue: Queue, step: Step, earlier: Step, isUnderWay: boolean): boolean {
  // A key may have been replaced, or an edit have become a delete, since the plan was made.
  const [now, other] = [
    queue.at(step.operation.position) ?? step,
    queue.at(earlier.operation.position) ?? earlier,
  ];
  const areNeighbours = isUnderWay && now.operation.kind === other.operation.kind;
  return (now.entry.model === other.entry.model && !areNeighbours) || areRelated(now.entry, other.entry);
}
