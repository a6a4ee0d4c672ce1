import type { JsonObject } from '../value/json.js';
import { amended, keepingProblem, mapOperations } from './build.js';
import { type Row, workOf } from './row.js';
import type { Work } from './state.js';

type Change = (version: JsonObject) => JsonObject;

/**
 * Changes every version in a row that was made on this device. `forServer` is for those without local fields.
 * A create's stored request stays as it was sent.
 */
export function mapLocalVersions(row: Row, change: Change, forServer = change): Row {
  const json = row.json && change(row.json);
  const work = workOf(row);
  if (!work) return amended(row, { json });
  const operations = mapOperations(work.operations, (operation) =>
    operation.kind === 'delete'
      ? { ...operation, deleted: operation.deleted && change(operation.deleted) }
      : { ...operation, version: forServer(operation.version) },
  );
  return amended(row, { json, state: keepingProblem(row, { ...withSent(work, forServer), operations }) });
}

function withSent<Kind extends Work>(work: Kind, change: Change): Kind {
  const { attempt } = work;
  return attempt?.sent ? { ...work, attempt: { ...attempt, sent: change(attempt.sent) } } : work;
}
