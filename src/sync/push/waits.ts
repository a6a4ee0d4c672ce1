import { contentOf, isDefault, uniqueValuesNotIn } from '../../record/fields.js';
import { isPending, type OutboxEntry } from '../../record/outbox-entry.js';
import { mayBeOnServer } from '../../record/rebase.js';
import { workOf } from '../../record/row.js';
import type { Queue, Step } from '../../store/outbox/queue.js';
import type { JsonObject } from '../../value/json.js';
import { covers } from '../../value/shape.js';
import { mayBeCopyOf } from '../recovery/likeness.js';
import type { Retries } from '../round/backoff.js';
import type { Round } from '../round/round.js';
import { childrenOf, type PlannedStep, unconfirmedParents } from './plan.js';

// An operation that has failed holds back its own record and what depends on it. These are the ways of depending.

// A write waits for another that it may depend on, but not for one that keeps failing.
const MAX_FAILURES_TO_WAIT = 3;
// An edit waits longer for the create that it may be a copy of, since going first can end in a conflict.
const MAX_CREATE_FAILURES = 8;

export function firstStepOf(entry: OutboxEntry): Step {
  return { entry, operation: entry.operations[0] };
}

/** It refers to a record that is not created yet, or deletes one that unsent work refers to. */
export function waitsForRelated(queue: Queue, retries: Retries, step: PlannedStep): boolean {
  const mayGoSoon = (entry: OutboxEntry) =>
    isPending(entry) && !entry.isInvalidOnServer && retries.failuresOf(entry) < MAX_FAILURES_TO_WAIT;
  const holdsUpDelete = (child: OutboxEntry) =>
    mayGoSoon(child) &&
    !(step.breaksCycle && child.operations[0].kind === 'delete') &&
    // The plan has tried the child's own parents. One that has not merely failed may stay unsent for long.
    unconfirmedParents(queue, firstStepOf(child)).every(
      (parent) => retries.failuresOf(parent) > 0 && mayGoSoon(parent),
    );
  return unconfirmedParents(queue, step).length > 0 || childrenOf(queue, step).some(holdsUpDelete);
}

/**
 * The record may be the pulled copy of a create in doubt. Settling that create calls off a delete of the copy, and
 * joins the edits of both. Once sent, those edits would look like somebody else's.
 */
export async function waitsForCreateInDoubt(
  round: Round,
  queue: Queue,
  retries: Retries,
  { entry }: Step,
  willBeSettled: (create: OutboxEntry) => boolean,
): Promise<boolean> {
  const isDeleted = ({ operations }: OutboxEntry) => operations.at(-1)?.kind === 'delete';
  const creates = [...queue.inState('create-sent', entry.model)].filter(
    (create) =>
      entry.born > (create.sentCreate?.tick ?? Infinity) &&
      ((isDeleted(entry) && !isDeleted(create)) ||
        (willBeSettled(create) && retries.failuresOf(create) < MAX_CREATE_FAILURES)),
  );
  if (creates.length === 0) return false;
  const keys = [entry, ...creates].map(({ key }) => key);
  const [row, ...others] = await round.store.quickRead((reader) => reader.rows(entry.model, keys));
  return others.some((other) => {
    const attempt = workOf(other)?.attempt;
    return !!row && !!attempt && mayBeCopyOf(round, round.store.table(entry.model), row, attempt);
  });
}

/**
 * It takes what an earlier write gives up, and that write is not through. Sent first, it would be refused as a
 * duplicate, or be answered with the other record.
 *
 * We cannot know which fields are unique. So one shared value holds it back only through the other's first few failures.
 * A create that is like the other record in every field, as when a like is taken back and given again, always waits.
 */
export async function waitsForFreedValue(
  round: Round,
  retries: Retries,
  { entry, operation }: Step,
  earlier: readonly OutboxEntry[],
): Promise<boolean> {
  if (entry.sentCreate || earlier.length === 0) return false;
  const { spec } = round.store.table(entry.model);
  const keys = [entry, ...earlier].map(({ key }) => key);
  const [own, ...others] = (await round.store.quickRead((reader) => reader.rows(entry.model, keys))).map(
    workOf,
  );
  const version = own?.operations[0].version;
  if (!version) return false;
  const content = contentOf(spec, version);
  const values = uniqueValuesNotIn(spec, content, own.base ?? {})
    .filter(
      ([field]) =>
        !isDefault(spec, content, field) && !spec.layout.references.some(({ path }) => path === field),
    )
    .map(([field, value]) => ({ [field]: value }));
  return earlier.some((other, index) => {
    const work = others[index];
    const queued = work?.operations
      .filter(({ position }) => position < operation.position)
      .map((one) => one.version);
    if (!work || !queued?.length) return false;
    const givesUp = (part: JsonObject) =>
      [...mayBeOnServer(work), ...queued].some((one) => covers(one, part, spec.root)) &&
      !covers(queued.at(-1), part, spec.root);
    const failures = retries.failuresOf(other);
    const mayGoSoon = (failures > 0 || other.sentCreate) && failures < MAX_FAILURES_TO_WAIT;
    return (!own.base && givesUp(content)) || (mayGoSoon && values.some(givesUp));
  });
}
