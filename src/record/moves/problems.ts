import type { ModelSpec } from '../../model/spec.js';
import type { JsonObject, Key } from '../../value/json.js';
import type { Side } from '../../value/merge.js';
import { amended, joined, settled, withWork } from '../build.js';
import { editedFields } from '../fields.js';
import { baseWithLanded, mergeWithRemote } from '../rebase.js';
import { lastSeen, type Row, remoteVersion, workOf } from '../row.js';
import { isProblem, isWork, type Refusal, type Work } from '../state.js';
import { dropClaim, sendable } from './claims.js';
import { forget } from './remote.js';
import type { Placement } from './save.js';
import { searchForCreate, withdrawAttempt } from './send.js';

// The moves into a problem, and the user's ways out of one. `remote.ts` has the move into a conflict.

/**
 * The server has refused the first operation, as it stood after the save at `savedAt`. That is a problem only if the
 * user has saved nothing since. A later save may be the fix, so it is sent instead.
 */
export function reject(spec: ModelSpec, row: Row, savedAt: number, refusal: Refusal): Row {
  const { state } = row;
  if (!isWork(state)) return row;
  if (state.operations[0].savedAt !== savedAt) return row;
  return (
    sendLaterSaveInstead(spec, row) ?? amended(row, { state: { kind: 'rejected', work: state, refusal } })
  );
}

/** Joins a record's first operation into the next, if that holds a later save, which may be the fix for it. */
export function sendLaterSaveInstead(spec: ModelSpec, row: Row): Row | undefined {
  const { state } = row;
  if (!isWork(state) || state.kind === 'unproven') return undefined;
  const [first, next, ...rest] = state.operations;
  if (!next || next.savedAt <= first.savedAt) return undefined;
  // The values that the first one replaced were given up then, and a create in between may have taken them.
  const fieldsSavedAt = { ...state.fieldsSavedAt };
  for (const name of state.base && first.version ? editedFields(spec, state.base, first.version) : [])
    fieldsSavedAt[name] = first.savedAt;
  return withWork(spec, row, { ...state, fieldsSavedAt, operations: [next, ...rest] });
}

/** The references at `paths` can never be sent. With no paths, the record is blocked no longer. */
export function block(row: Row, paths: readonly string[]): Row {
  const { state } = row;
  const work = state.kind === 'blocked' ? state.work : state;
  if (!isWork(work)) return row;
  return amended(row, { state: paths.length > 0 ? { kind: 'blocked', work, paths } : work });
}

/** A pull has looked for a create whose reply was lost, and cannot tell whether it arrived. */
export function markUncertain(row: Row, candidates: readonly Key[]): Row {
  const work = workOf(searchForCreate(row, 'search'));
  return work?.kind === 'create-sent'
    ? amended(row, { state: { kind: 'uncertain', work, candidates } })
    : row;
}

/** Queues rejected work again. For an uncertain create, the user declares that it did not arrive. */
export function retry(spec: ModelSpec, row: Row, { position, followsOtherWork }: Placement): Row {
  const { state } = row;
  if (!isProblem(state)) return row;
  const operations = followsOtherWork ? joined(state.work, position) : state.work.operations;
  const again = withWork(spec, row, { ...sendable(state.work), operations });
  return state.kind === 'uncertain' ? withdrawAttempt(spec, again) : again;
}

/** Gives up all unsent work, and shows the server's newest known version. */
export function discard(spec: ModelSpec, row: Row): Row {
  const work = workOf(row);
  // An erased base is no version to go back to. The next full listing brings the record.
  if (row.state.kind !== 'conflict' && work?.base && work.baseDigest) return forget(row);
  const version = remoteVersion(row);
  return settled(dropClaim(row), version && spec.withLocal(version, lastSeen(row)));
}

/** Settles a conflict with `theirs`. A side wins the clashing paths; any other choice is the whole outcome. */
export function resolve(
  spec: ModelSpec,
  row: Row,
  theirs: JsonObject | null,
  choice: Side | JsonObject,
): Row {
  const work = workOf(row);
  if (!work) return row;
  const mine = row.json;
  let outcome: JsonObject | null;
  if (typeof choice !== 'string') outcome = choice;
  else if (mine && theirs) {
    const arrivedBase = baseWithLanded(spec, work, theirs);
    outcome = mergeWithRemote(spec, work, { arrivedBase, mine, theirs, prefer: choice }).value;
  } else outcome = choice === 'mine' ? mine : theirs && spec.withLocal(theirs, lastSeen(row));
  const operations = joined(work);
  const next: Work = theirs
    ? { kind: 'changed', base: theirs, unconfirmed: [], operations }
    : { kind: 'created', base: null, operations };
  return withWork(spec, amended(row, { etag: undefined, claim: undefined }), next, outcome);
}
