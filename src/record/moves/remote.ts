import type { ModelSpec } from '../../model/spec.js';
import { equal, type JsonObject } from '../../value/json.js';
import { merge } from '../../value/merge.js';
import { amended, joined, keepingProblem, mapOperations, settled, withWork } from '../build.js';
import { digestOf, editedFields } from '../fields.js';
import { baseWithLanded, editsAgainstDelete, mergeWithRemote } from '../rebase.js';
import { type InvalidVersion, type Row, type RowFields, workOf } from '../row.js';
import type { Operations, State, Work } from '../state.js';

// The moves that a pull, a read or `ingest` makes.

/** What a reply told about a record, apart from its content. */
export type Heard = Pick<
  RowFields,
  'stamp' | 'born' | 'etag' | 'summary' | 'lastVersion' | 'claim' | 'isPartial'
>;

/** Notes that the server has shown a valid version of the record, or its absence. */
export function noteReply(row: Row, heard: Heard): Row {
  const noted = amended(row, { ...heard, invalidRemote: undefined });
  return workOf(row) ? noted : settled(noted, row.json);
}

/** The server's newest version cannot be taken in. The last valid one stays, and edits of it wait. */
export function noteInvalidRemote(
  row: Row,
  invalidRemote: InvalidVersion,
  heard: Pick<Heard, 'stamp' | 'born' | 'summary'>,
): Row {
  return amended(row, { ...heard, invalidRemote });
}

/** The cache no longer holds the record, though the server may. */
export function forget(row: Row): Row {
  return amended(row, {
    json: null,
    state: { kind: 'absent' },
    invalidRemote: undefined,
    summary: undefined,
    claim: undefined,
  });
}

/** A later schema accepts the server's version that an earlier one did not. */
export function acceptInvalidRemote(spec: ModelSpec, row: Row, version: JsonObject): Row {
  return applyRemoteVersion(spec, amended(row, { invalidRemote: undefined }), version);
}

/**
 * The server has `version`, or has deleted the record if that is null. Unsent work is merged on top, and whatever
 * the server already shows of it leaves the outbox. That is also how a write whose reply was lost is found to have
 * arrived. If the two sides clash, the record is in conflict and its work stays as it was.
 */
export function applyRemoteVersion(spec: ModelSpec, row: Row, version: JsonObject | null): Row {
  const { json, state } = row;
  const theirs = version && spec.withoutLocal(version);
  const stored = workOf(row);
  if (!stored) return settled(row, theirs && spec.withLocal(theirs, json));
  if (!theirs) return applyRemoteDelete(spec, row, stored);

  const isErasedBase = stored.base && stored.baseDigest && stored.baseDigest === digestOf(spec, theirs);
  const work = isErasedBase ? { ...stored, base: theirs } : stored;
  const arrivedBase = baseWithLanded(spec, work, theirs);
  const merged = json && mergeWithRemote(spec, work, { arrivedBase, mine: json, theirs });
  const paths = merged ? merged.clashes : editsAgainstDelete(spec, work, arrivedBase, theirs);
  if (paths.length > 0) return amended(row, { state: { kind: 'conflict', work: stored, theirs, paths } });

  /** A write in doubt, restated on the new base. Nothing if the server shows all of it. */
  const stillInDoubt = (sent: JsonObject) => {
    const rebased = merge(arrivedBase, sent, theirs, spec.root).value;
    return editedFields(spec, theirs, rebased).length > 0 ? [rebased] : [];
  };
  const rebased = {
    base: theirs,
    unconfirmed: work.base ? work.unconfirmed.flatMap(stillInDoubt) : [],
    operations: rebaseOperations(spec, work, arrivedBase, theirs),
    fieldsSavedAt: work.fieldsSavedAt,
  };
  let next: Work = { kind: 'changed', ...rebased };
  if (work.base && work.attempt) {
    const [sent] = work.attempt.sent ? stillInDoubt(work.attempt.sent) : [null];
    // A write that is proved has overwritten whatever was in doubt before it.
    if (sent === undefined && work.kind === 'unproven') next = { ...next, unconfirmed: [] };
    if (sent !== undefined)
      next = { ...work, ...rebased, baseUnread: undefined, attempt: { ...work.attempt, sent } };
  }
  return withWork(spec, row, outlasts(state, next) ? keepingProblem(row, next) : next, merged?.value ?? null);
}

/** Whether a problem still stands once its work has been merged with a new version, and has become `next`. */
function outlasts(state: State, next: Work): boolean {
  if (state.kind !== 'rejected') return state.kind !== 'conflict';
  const { work, refusal } = state;
  if (work.kind === 'unproven') return next.kind === 'unproven';
  // It was refused as stale, and the read that followed came from a lagging replica.
  return !work.base || ![409, 412].includes(refusal.status) || equal(work.base, next.base);
}

/** The record shows fields that its last reply left out. Nobody has edited them, so they do not clash with a delete. */
export function noteFullerVersion(row: Row, version: JsonObject): Row {
  const { state } = row;
  const isPlainDelete =
    state.kind === 'changed' && !row.json && state.operations.length + state.unconfirmed.length === 1;
  return isPlainDelete ? amended(row, { state: { ...state, base: version } }) : row;
}

/** A read has shown a new version without some fields that only the list carries. What the row holds of those may be old. */
export function notePartial(row: Row): Row {
  const work = workOf(row);
  const state = work?.base && row.claim ? keepingProblem(row, { ...work, baseUnread: true }) : row.state;
  return amended(row, {
    isPartial: true,
    state: state.kind === 'synced' && row.claim ? { kind: 'unread' } : state,
  });
}

/** A record that had left the cache, as a draft last saw it. The server may have changed it since. */
export function recall(row: Row, json: JsonObject): Row {
  return amended(row, { json, state: { kind: 'unread' }, etag: undefined });
}

/** An earlier operation may clash where the last does not. The user has moved on from it, so it is not asked about. */
function rebaseOperations(
  spec: ModelSpec,
  work: Work,
  arrivedBase: JsonObject,
  theirs: JsonObject,
): Operations {
  let clashes = false;
  const rebased = mapOperations(work.operations, (operation) => {
    if (operation.kind === 'delete' || operation === work.operations.at(-1)) return operation;
    const merged = mergeWithRemote(spec, work, { arrivedBase, mine: operation.version, theirs });
    clashes ||= merged.clashes.length > 0;
    return { ...operation, version: merged.value };
  });
  return clashes ? joined(work) : rebased;
}

function applyRemoteDelete(spec: ModelSpec, row: Row, work: Work): Row {
  const { json, state } = row;
  // A new record was in conflict with another under the same key, which has now gone.
  if (!work.base) return state.kind === 'conflict' ? withWork(spec, row, work) : row;
  // The delete was our own, and the user has put the record back since.
  if (json && work.attempt?.sent === null)
    return withWork(spec, row, { kind: 'created', base: null, operations: joined(work) });
  const paths = json ? editedFields(spec, work.base, json) : [];
  if (paths.length === 0) return settled(row, null);
  return amended(row, { state: { kind: 'conflict', work, theirs: null, paths } });
}
