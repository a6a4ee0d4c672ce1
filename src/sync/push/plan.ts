import type { OutboxEntry, PlannedOperation } from '../../record/outbox-entry.js';
import { type Named, type Queue, referencesOf, type Step } from '../../store/outbox/queue.js';
import { isProvisional } from '../../value/ids.js';

// The first part of a push: the order in which operations are started. It is the order of the saves, except that
// a new record goes before what refers to it, and a delete goes after the work on what refers to it.

export interface PlannedStep extends Step {
  /** It goes ahead of an earlier operation on its model, because that one has to wait for it. */
  readonly isEarly?: boolean;
  /** It is one of several deletes that refer to each other, so it cannot wait for the others. */
  readonly breaksCycle?: boolean;
}

/** The new records that have to be created before this operation can be sent. */
export function unconfirmedParents(queue: Queue, { entry, operation }: Step): OutboxEntry[] {
  // A create that has been sent is repeated as it was, whatever has been saved since.
  if (entry.sentCreate && operation === entry.operations[0]) return [];
  return operation.references.flatMap((reference) => {
    const parent = queue.get(reference);
    return parent && (parent.isUnconfirmedCreate || isProvisional(parent.key)) ? [parent] : [];
  });
}

/** For a delete, the other records with unsent work that refer to it, or did. */
export function childrenOf(queue: Queue, { entry, operation }: Step): OutboxEntry[] {
  // If the record's create is in doubt, that create is what goes next, and the children may be waiting for it.
  const isDelete = operation.kind === 'delete' && !entry.sentCreate;
  return isDelete ? [...queue.referrers(entry)].filter((child) => child !== entry) : [];
}

const isSame = (a: Named, b: Named) => a.key === b.key && a.model === b.model;

/** They are one record, or one refers to the other. */
export function areRelated(a: OutboxEntry, b: OutboxEntry): boolean {
  const refersTo = (from: OutboxEntry, to: OutboxEntry) =>
    referencesOf(from).some((found) => isSame(found, to));
  return isSame(a, b) || refersTo(a, b) || refersTo(b, a);
}

/**
 * The operations that are due, up to the position `horizon`, in the order in which to start them. It reads the queue
 * only as far as it is asked to, so a push that fails at once costs the same however long the queue is.
 */
export function* sendingOrder(
  queue: Queue,
  isDue: (step: Step) => boolean,
  horizon: number,
): Generator<PlannedStep> {
  // A stretch ends where nothing in it needs a later operation. As a rule it has one step.
  let stretch = new Map<Step, number[]>();
  let end = 0;
  for (let step = queue.after(0); step; step = queue.after(step.operation.position)) {
    const { position } = step.operation;
    if (position >= horizon && position > end) break;
    if (isDue(step)) {
      const needed = prerequisitesOf(queue, step);
      stretch.set(step, needed);
      for (const other of needed) if (queue.at(other)) end = Math.max(end, other);
    }
    if (position < end || stretch.size === 0) continue;
    yield* stretch.size === 1 ? stretch.keys() : prerequisitesFirst(stretch);
    stretch = new Map();
  }
}

/** The positions of the operations that must be tried before this one, wherever they stand. */
function prerequisitesOf(queue: Queue, step: Step): number[] {
  const { operations } = step.entry;
  const needed: (PlannedOperation | undefined)[] = [
    operations[operations.indexOf(step.operation) - 1],
    ...unconfirmedParents(queue, step).map((parent) => parent.operations[0]),
    ...childrenOf(queue, step).map((child) => lettingGoOf(step.entry, child)),
  ];
  return needed.flatMap((operation) => operation?.position ?? []);
}

/** The child's operation after which it refers to `parent` no more, or else its last. */
function lettingGoOf(parent: Named, { operations }: OutboxEntry): PlannedOperation | undefined {
  const lastReferring = operations.findLastIndex(({ references }) =>
    references.some((found) => isSame(found, parent)),
  );
  return operations[lastReferring + 1] ?? operations.at(-1);
}

/** Sorts steps, given in the order of the saves, by their prerequisites. Each model keeps its own order where it can. */
function* prerequisitesFirst(prerequisites: ReadonlyMap<Step, readonly number[]>): Generator<PlannedStep> {
  const byPosition = new Map([...prerequisites.keys()].map((step) => [step.operation.position, step]));
  const waitsFor = new Map(
    [...prerequisites].map(([step, needed]) => [
      step,
      needed.flatMap((position) => byPosition.get(position) ?? []),
    ]),
  );
  /** Each model's steps, the earliest last. */
  const byModel = new Map<string, Step[]>();
  for (const step of [...prerequisites.keys()].reverse()) {
    const steps = byModel.get(step.entry.model) ?? [];
    byModel.set(step.entry.model, steps);
    steps.push(step);
  }
  const placed = new Set<Step>();
  const lastUnplaced = (steps: Step[] = []) => {
    for (let last = steps.at(-1); last && placed.has(last); last = steps.at(-1)) steps.pop();
    return steps.at(-1);
  };

  /** Each step in it waits for the next. It is kept between calls, so that a long chain is followed only once. */
  const chain: Step[] = [];
  const inChain = new Set<Step>();
  const cycleBreakers = new Set<Step>();
  /** Follows what `earliest` waits for, to a step that waits for nothing. */
  const endOfChain = (earliest: Step): Step => {
    for (let step = lastUnplaced(chain) ?? earliest; ; ) {
      if (!inChain.has(step)) chain.push(step);
      inChain.add(step);
      const next = lastUnplaced(waitsFor.get(step));
      if (!next) return step;
      if (inChain.has(next)) {
        waitsFor.get(step)?.pop();
        cycleBreakers.add(step);
      } else step = next;
    }
  };

  for (;;) {
    const firsts = [...byModel.values()]
      .flatMap((steps) => lastUnplaced(steps) ?? [])
      .sort((a, b) => a.operation.position - b.operation.position);
    if (!firsts[0]) return;
    const step = firsts.find((first) => !lastUnplaced(waitsFor.get(first))) ?? endOfChain(firsts[0]);
    placed.add(step);
    yield { ...step, isEarly: !firsts.includes(step), breaksCycle: cycleBreakers.has(step) };
  }
}
