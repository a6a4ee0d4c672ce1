import { contentOf } from '../../record/fields.js';
import { isPending, type OutboxEntry } from '../../record/outbox-entry.js';
import { writesInDoubt } from '../../record/rebase.js';
import { workOf } from '../../record/row.js';
import type { Queue, Step } from '../../store/outbox/queue.js';
import type { JsonObject } from '../../value/json.js';
import { covers } from '../../value/shape.js';
import { mayBeCopyOf } from '../recovery/likeness.js';
import type { Retries } from '../round/backoff.js';
import type { Round } from '../round/round.js';
import { childrenOf, type PlannedStep, unconfirmedParents } from './plan.js';

// An operation that has failed holds back its own record and what depends on it. These are the ways of depending.

// A delete waits for the records that refer to it, but not for one that keeps failing.
const MAX_CHILD_FAILURES = 3;
// An edit waits longer for the create that it may be a copy of, since going first can end in a conflict.
const MAX_CREATE_FAILURES = 8;

export function firstStepOf(entry: OutboxEntry): Step {
  return { entry, operation: entry.operations[0] };
}

/** It refers to a record that is not created yet, or deletes one that unsent work refers to. */
export function waitsForRelated(queue: Queue, retries: Retries, step: PlannedStep): boolean {
  const mayGoSoon = (entry: OutboxEntry) =>
    isPending(entry) && !entry.isInvalidOnServer && retries.failuresOf(entry) < MAX_CHILD_FAILURES;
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
  willBeRepeated: (create: OutboxEntry) => boolean,
): Promise<boolean> {
  const isDeleted = ({ operations }: OutboxEntry) => operations[0].kind === 'delete';
  const creates = [...queue.inState(entry.model, 'create-sent')].filter(
    (create) =>
      entry.born > (create.sentCreate?.tick ?? Infinity) &&
      ((isDeleted(entry) && !isDeleted(create)) ||
        !willBeRepeated(create) ||
        retries.failuresOf(create) < MAX_CREATE_FAILURES),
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
 * A create that looks just like a record which earlier work deletes or changes, as when a like is taken back and
 * given again. Sent first, it would be refused as a duplicate, or be answered with the record that is about to go.
 */
export async function waitsForLookalike(
  round: Round,
  { entry, operation }: Step,
  earlier: readonly OutboxEntry[],
): Promise<boolean> {
  if (entry.state !== 'created' || earlier.length === 0) return false;
  const { spec } = round.store.table(entry.model);
  const keys = [entry, ...earlier].map(({ key }) => key);
  const [row, ...others] = await round.store.quickRead((reader) => reader.rows(entry.model, keys));
  const version = workOf(row)?.operations[0].version;
  if (!version) return false;
  const content = contentOf(spec, version);
  return others.some((other) => {
    const work = workOf(other);
    const isAlike = (one: JsonObject | null | undefined) => covers(one, content, spec.root);
    // After a lost reply the server may hold any version that was sent, and it will hold those still queued.
    const queued = work?.operations
      .filter(({ position }) => position < operation.position)
      .map((one) => one.version);
    return (
      work && [work.base, ...writesInDoubt(work), ...(queued ?? [])].some(isAlike) && !isAlike(queued?.at(-1))
    );
  });
}
