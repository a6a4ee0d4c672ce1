import { type Row, remoteVersion } from '../../record/row.js';
import type { Attempt } from '../../record/state.js';
import type { Table } from '../../store/table.js';
import { isPlain, type Json, type JsonObject, omit } from '../../value/json.js';
import { valueAt } from '../../value/paths.js';
import { coversReordered } from '../../value/shape.js';
import type { Round } from '../round/round.js';

/** Whether a server's record could be what was sent: by the `matchOn` paths, or else by every field sent. */
export function resembles(
  table: Table,
  matchOn: readonly string[] | undefined,
  record: JsonObject,
  sent: JsonObject,
): boolean {
  const { spec } = table;
  if (!matchOn)
    return coversReordered(record, omit(sent, [spec.layout.key, ...table.exemptFields(sent)]), spec.root);
  return matchOn.every((path) => {
    const steps = path.split('.');
    // Parts of JSON are JSON.
    const [theirs, ours] = [valueAt(record, steps), valueAt(sent, steps)] as (Json | undefined)[];
    return ours != null && coversReordered(theirs, ours, spec.root.reach(steps)?.node);
  });
}

/** Whether a row could be the record that a create made: it was first pulled after the attempt, and resembles it. */
export function mayBeCopyOf(round: Round, table: Table, row: Row, attempt: Attempt): boolean {
  const record = remoteVersion(row) ?? row.invalidRemote?.json;
  const { matchOn } = round.endpoint(table).policy;
  return row.born > attempt.tick && isPlain(record) && resembles(table, matchOn, record, attempt.sent ?? {});
}
