import type { ModelSpec } from '../../model/spec.js';
import type { IsExempt } from '../../value/ignored.js';
import { changedFields, type JsonObject, type Key, withFields } from '../../value/json.js';
import { merge } from '../../value/merge.js';
import { amended, keepingProblem, mapOperations, withWork } from '../build.js';
import { writesInDoubt } from '../rebase.js';
import { type Row, workOf } from '../row.js';
import type { ChangeAttempt, Changed, ChangeSent, CreateAttempt, Created, Refusal, Work } from '../state.js';
import { claimOf, claimOfDelete } from './claims.js';
import { applyRemoteVersion } from './remote.js';

// The moves that sending a record's first operation makes.
//
// If the reply is lost, no move is made: the record stays 'create-sent' or 'change-sent', also across a reload.

// Only someone who keeps editing through a long run of lost replies gets this many.
const MAX_UNCONFIRMED = 32;

export function startCreate(row: Row, work: Created, attempt: CreateAttempt): Row {
  return amended(row, { state: { ...work, kind: 'create-sent', attempt } });
}

export function startChange(row: Row, work: Changed | ChangeSent, attempt: ChangeAttempt): Row {
  return amended(row, {
    state: {
      ...work,
      kind: 'change-sent',
      attempt,
      unconfirmed: writesInDoubt(work).slice(-MAX_UNCONFIRMED),
    },
  });
}

/** The record has just been read, and the server already holds all that the first operation would write. */
export function skipOperation(
  spec: ModelSpec,
  row: Row,
  { base, operations, fieldsSavedAt }: Changed | ChangeSent,
): Row {
  return withWork(spec, row, { kind: 'changed', base, unconfirmed: [], operations, fieldsSavedAt });
}

/** The attempt surely had no effect: it never left, or was refused. Its operation waits to be sent again. */
export function withdrawAttempt(spec: ModelSpec, row: Row): Row {
  const work = workOf(row);
  if (!work?.attempt) return row;
  if (work.kind === 'unproven') return row;
  const unsent: Work = work.base
    ? { ...work, kind: 'changed', attempt: undefined }
    : { ...work, kind: 'created', attempt: undefined };
  return withWork(spec, row, keepingProblem(row, unsent));
}

/** A create will not be repeated any more, but looked for. What the server has answered is not forgotten. */
export function searchForCreate(
  row: Row,
  recovery: Exclude<CreateAttempt['recovery'], 'repeat'>,
  claimedKey?: Key,
): Row {
  const work = workOf(row);
  if (work?.kind !== 'create-sent' || wasAnswered(work.attempt)) return row;
  const attempt = { ...work.attempt, recovery, ...(claimedKey !== undefined && { claimedKey }) };
  return amended(row, { state: keepingProblem(row, { ...work, attempt }) });
}

export function wasAnswered({ recovery }: CreateAttempt): boolean {
  return recovery === 'arrived' || recovery === 'accepted';
}

export interface Confirmation {
  /** The tick of the commit that stores it. */
  readonly tick: number;
  /** The record as the write's own reply showed it, if that can be relied on. */
  readonly reply?: JsonObject | undefined;
  readonly etag?: string | undefined;
  /** The 2xx, to be held against the next version from the server. */
  readonly answer?: Refusal | undefined;
  /** When it came, by the device's clock. */
  readonly at?: number;
  readonly isExempt?: IsExempt;
}

/** The server has confirmed a create or update. What was sent becomes the base, and later saves stay on top. */
export function confirmWrite(
  spec: ModelSpec,
  row: Row,
  { tick, reply, etag, answer, at }: Confirmation,
): Row {
  const work = workOf(row);
  const sent = work?.attempt?.sent;
  if (!work || !sent) return row;
  const theirs = reply && spec.withoutLocal(reply);
  // In the fields that we sent, the reply differs only by the server's own rewriting, such as trimming.
  const sentFields = changedFields(work.base ?? {}, work.base ? sent : { ...sent, ...theirs });
  const base = theirs ? withFields(sent, theirs, sentFields) : sent;
  const rewritten = (version: JsonObject) =>
    merge(spec.withLocal(sent, version), version, spec.withLocal(base, version), spec.root, { echo: true })
      .value;
  const operations = mapOperations(work.operations, (operation) =>
    operation.kind === 'delete' || operation === work.operations.at(-1)
      ? operation
      : { ...operation, version: rewritten(operation.version) },
  );
  // A delete that follows must not take what the server fills in now, such as a timestamp, for somebody's edit.
  const baseUnread = !theirs || !row.json || undefined;
  const confirmed = withWork(
    spec,
    amended(row, {
      stamp: tick,
      etag: reply && etag,
      summary: undefined,
      claim: answer && claimOf(spec, row, work, answer, !!theirs, at),
    }),
    { kind: 'changed', base, unconfirmed: [], baseUnread, operations },
    row.json && rewritten(row.json),
  );
  return theirs ? applyRemoteVersion(spec, confirmed, theirs) : confirmed;
}

/** The server has confirmed a delete. `lastVersion` is the record's last timestamp or version number. */
export function confirmDelete(
  spec: ModelSpec,
  row: Row,
  { tick, answer, at }: Confirmation,
  lastVersion: number | undefined,
): Row {
  const work = workOf(row);
  const claim = work && claimOfDelete(spec, work, answer, at);
  const gone = {
    stamp: tick,
    lastVersion,
    claim,
    etag: undefined,
    summary: undefined,
    invalidRemote: undefined,
  };
  return applyRemoteVersion(spec, amended(row, gone), null);
}
