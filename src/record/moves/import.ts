import type { ModelSpec } from '../../model/spec.js';
import type { JsonObject } from '../../value/json.js';
import { amended, joined, seal } from '../build.js';
import { fieldsToCreate } from '../fields.js';
import { isDeletedOnServer, type RecordId, type Row, type RowFields, remoteVersion, workOf } from '../row.js';
import type { Problem, Work } from '../state.js';
import { applyRemoteVersion } from './remote.js';

// The moves that `$import` makes. `spec` is undefined for a model that is left out of the cache.

/** A record as the backup holds it. */
export function rowFromBackup(
  id: RecordId,
  { json, state, stableKey, born }: Pick<RowFields, 'json' | 'state' | 'stableKey' | 'born'>,
): Row {
  return seal({ id, json, state, stableKey, born, rev: 0, stamp: 0, ix: [] });
}

interface Arrival {
  /** The new position for each one in the backup. They keep their order, at the end of the outbox. */
  readonly positions: ReadonlyMap<number, number>;
  readonly attemptId: string;
  /** What the cache holds under that key. */
  readonly cached: Row | undefined;
}

/**
 * The work in a backup may have been sent since, so all of it is in doubt. An edit is checked against the server
 * before it is sent. A create becomes uncertain.
 */
export function importWork(
  spec: ModelSpec | undefined,
  row: Row,
  { positions, attemptId, cached }: Arrival,
): Row {
  const work = workOf(row);
  if (!work) return row;
  // Sent one by one, earlier operations would undo later ones that have arrived. So they are joined.
  const [operation] = joined(work);
  const [position = 0, savedAt = 0] = [operation.position, operation.savedAt].map((old) =>
    positions.get(old),
  );
  const operations = [{ ...operation, position, savedAt }] as const;
  const { version } = operation;
  let state: Work | Problem;
  if (work.base) {
    const { base, baseUnread, baseDigest } = work;
    const mayBeSent = [work.attempt?.sent, ...work.operations.map((operation) => operation.version)];
    const unconfirmed = [...work.unconfirmed, ...mayBeSent.filter((sent) => !!sent)];
    const changed = { kind: 'changed', base, baseUnread, baseDigest, unconfirmed, operations } as const;
    state = row.state.kind === 'blocked' ? { ...row.state, work: changed } : changed;
  } else {
    const sent = work.attempt?.sent ?? (version && spec ? fieldsToCreate(spec, version) : version) ?? {};
    const attempt = { id: attemptId, tick: 0, sent, request: null, at: 0, recovery: 'search' } as const;
    state = {
      kind: 'uncertain',
      candidates: [],
      work: { kind: 'create-sent', base: null, attempt, operations },
    };
  }
  const imported = amended(row, { state, stamp: cached?.stamp ?? 0 });
  if (!spec) return imported;
  if (cached && (remoteVersion(cached) || isDeletedOnServer(cached)))
    return applyRemoteVersion(spec, imported, remoteVersion(cached));
  return row.state.kind === 'conflict' ? applyRemoteVersion(spec, imported, row.state.theirs) : imported;
}

/** No server can give local fields back, so each comes from `preferred` if it is there, and else from `other`. */
export function withLocalFields(
  spec: ModelSpec | undefined,
  row: Row,
  preferred: JsonObject | null | undefined,
  other: JsonObject | null,
): Row {
  const json = row.json && spec ? spec.withLocal(row.json, { ...other, ...preferred }) : row.json;
  return json === row.json ? row : amended(row, { json });
}

/** The backup knew this record before it sent any of its creates, so it cannot be one of them. */
export function ruleOutAsCreate(row: Row): Row {
  return row.born === 0 ? row : amended(row, { born: 0 });
}
