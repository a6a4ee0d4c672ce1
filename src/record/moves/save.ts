import type { ModelSpec } from '../../model/spec.js';
import type { JsonObject, Key } from '../../value/json.js';
import { amended, joined, keepingProblem, operationAt, seal, withWork } from '../build.js';
import { digestOf, editedFields } from '../fields.js';
import { type Row, workOf } from '../row.js';
import { isProblem, lastOperation, type Operations, type Work } from '../state.js';
import { sendable } from './claims.js';
import { applyRemoteVersion } from './remote.js';

// The moves that the user's saves make.

/** Where a save falls in the outbox. */
export interface Placement {
  /** The end of the outbox. */
  readonly position: number;
  /** Since the record's last operation, other work was queued that this save must not overtake. */
  readonly followsOtherWork: boolean;
}

// Each operation holds a whole version, so a record that is edited in turns with others must not gather them for ever.
const MAX_OPERATIONS = 16;

/** The row of a key that the cache knows nothing about. */
export function absentRow(model: string, key: Key): Row {
  return seal({ id: [model, key], state: { kind: 'absent' }, json: null, rev: 0, stamp: 0, born: 0, ix: [] });
}

/** The user has saved `json`, or deleted the record if that is null. */
export function save(spec: ModelSpec, row: Row, json: JsonObject | null, placement: Placement): Row {
  const edited = row.json && json ? editedFields(spec, row.json, json) : undefined;
  if (edited?.length === 0) return amended(row, { json });

  const earlier = workOf(row);
  const work: Work = {
    ...(earlier
      ? { ...earlier, operations: withSave(row, earlier, placement) }
      : firstWork(spec, row, placement)),
    fieldsSavedAt:
      edited || !json
        ? {
            ...earlier?.fieldsSavedAt,
            ...Object.fromEntries((edited ?? []).map((name) => [name, placement.position])),
          }
        : undefined,
  };
  // A save may mend what was rejected or blocked. It says nothing about a conflict or a create in doubt.
  const { state } = row;
  const isMended = state.kind === 'rejected' || state.kind === 'blocked';
  const saved = withWork(spec, row, isMended ? sendable(work) : keepingProblem(row, work), json);
  if (state.kind !== 'conflict') return saved;
  const merged = applyRemoteVersion(spec, saved, state.theirs);
  // If the server has deleted the record and this save undoes our last edit, the merge would make it vanish.
  return json && !merged.json ? saved : merged;
}

function firstWork(spec: ModelSpec, { json, state }: Row, { position }: Placement): Work {
  const operations: Operations = [operationAt({ position, savedAt: position })];
  if (!json) return { kind: 'created', base: null, operations };
  const baseUnread = state.kind === 'unread' || undefined;
  return { kind: 'changed', base: spec.withoutLocal(json), unconfirmed: [], baseUnread, operations };
}

function withSave(row: Row, work: Work, { position, followsOtherWork }: Placement): Operations {
  const last = lastOperation(work);
  const atEnd = operationAt({ position, savedAt: position });
  // What has met a problem is not worth sending on its own. An uncertain create may have arrived as it was.
  if (isProblem(row.state) && row.state.kind !== 'uncertain') {
    const goesToEnd = followsOtherWork && row.state.kind !== 'conflict';
    return [goesToEnd ? atEnd : { ...joined(work)[0], savedAt: position }];
  }
  const isSeparate = followsOtherWork && last.kind !== 'delete';
  const added = isSeparate ? atEnd : { ...last, savedAt: position };
  const hasRoom = isSeparate && work.operations.length < MAX_OPERATIONS;
  const [first, ...rest] = hasRoom ? work.operations : work.operations.slice(0, -1);
  return first ? [first, ...rest, added] : [added];
}

/**
 * Forgets the content of a deleted record, for a cache without a remote, where nothing else ever would. The delete
 * stays queued, with enough to tell later whether a server's version is the one that the user deleted.
 */
export function eraseDeleted(spec: ModelSpec, row: Row): Row {
  const { state } = row;
  if (state.kind !== 'changed' || row.json || state.unconfirmed.length > 0) return row;
  const [{ position, savedAt }] = state.operations;
  return amended(row, {
    etag: undefined,
    state: {
      kind: 'changed',
      base: { [spec.layout.key]: row.id[1] },
      baseDigest: state.baseDigest ?? digestOf(spec, state.base),
      unconfirmed: [],
      operations: [{ kind: 'delete', position, savedAt, version: null, deleted: null }],
    },
  });
}

/** A create under a client's key was given up while other work refers to it. That work must never be sent. */
export function abandon(row: Row): Row {
  return amended(row, { state: { kind: 'abandoned' } });
}
