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
export function unsentParents(queue: Queue, { entry, operation }: Step): OutboxEntry[] {
  // A create that has been sent is repeated as it was, whatever has been saved since.
  if (entry.sentCreate && operation === entry.operations[0]) return [];
  return operation.references.flatMap((reference) => {
    const parent = queue.get(reference);
    return parent && (parent.isUnsentCreate || isProvisional(parent.key)) ? [parent] : [];
  });
}

/** For a delete, the other records with unsent work that refer to it, or did. */
export function childrenOf(queue: Queue, { entry, operation }: Step): OutboxEntry[] {
  return operation.kind === 'delete' ? [...queue.referrers(entry)].filter((child) => child !== entry) : [];
}

/** They are one record, or one refers to the other. */
export function areRelated(a: OutboxEntry, b: OutboxEntry): boolean {
  const isSame = (one: Named, other: Named) => one.key === other.key && one.model === other.model;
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
    ...unsentParents(queue, step).map((parent) => parent.operations[0]),
    ...childrenOf(queue, step).map((child) => child.operations.at(-1)),
  ];
  return needed.flatMap((operation) => operation?.position ?? []);
}

/** Sorts steps, given in the order of the saves, by their prerequisites. Each model keeps its own order where it can. */
function* prerequisitesFirst(prerequisites: ReadonlyMap<Step, readonly number[]>): Generator<PlannedStep> {
  const left = new Map([...prerequisites.keys()].map((step) => [step.operation.position, step]));
  const unmet = new Map([...prerequisites].map(([step, needed]) => [step, [...needed]]));
  const waitsFor = (step: Step): Step | undefined => {
    const needed = unmet.get(step) ?? [];
    while (needed.length > 0 && !left.has(needed.at(-1) ?? 0)) needed.pop();
    return left.get(needed.at(-1) ?? 0);
  };
  /** Each model's steps, the earliest last. */
  const byModel = new Map<string, Step[]>();
  for (const step of [...left.values()].reverse()) {
    const steps = byModel.get(step.entry.model) ?? [];
    byModel.set(step.entry.model, steps);
    steps.push(step);
  }
  const firstOf = (steps: Step[]) => {
    while (steps.length > 0 && !left.has(steps.at(-1)?.operation.position ?? 0)) steps.pop();
    return steps.slice(-1);
  };
  /** From the earliest step, through what each waits for. It is kept, so that a long chain is followed only once. */
  const chain: Step[] = [];
  const inChain = new Set<Step>();
  const endOfChain = (earliest: Step): PlannedStep => {
    while (chain.length > 0 && !left.has(chain.at(-1)?.operation.position ?? 0)) chain.pop();
    for (let step = chain.pop() ?? earliest; ; ) {
      const next = waitsFor(step);
      if (!next || inChain.has(next)) return { ...step, isEarly: true, breaksCycle: !!next };
      chain.push(step);
      inChain.add(step);
      step = next;
    }
  };

  for (;;) {
    const firsts = [...byModel.values()]
      .flatMap(firstOf)
      .sort((a, b) => a.operation.position - b.operation.position);
    if (!firsts[0]) return;
    const step = firsts.find((first) => !waitsFor(first)) ?? endOfChain(firsts[0]);
    left.delete(step.operation.position);
    yield step;
  }
}
