import { HaversackError, nameRecord } from '../errors.js';
import { editedFields } from '../record/fields.js';
import { block } from '../record/moves/problems.js';
import { abandon, absentRow, save } from '../record/moves/save.js';
import { isUnconfirmedCreate, type Row, workOf } from '../record/row.js';
import { isProvisional } from '../value/ids.js';
import { equal, type JsonObject, type Key } from '../value/json.js';
import type { Writer } from './database/writer.js';
import { isInUse, referrers } from './keys.js';
import { placementOf } from './outbox/placement.js';
import type { Table } from './table.js';

/** Throws if going from `before` to `after` is a write that the table does not take. Null stands for no record. */
export function checkSave(table: Table, key: Key, before: JsonObject | null, after: JsonObject | null): void {
  if (table.readOnly && (!before || !after || editedFields(table.spec, before, after).length > 0)) {
    const message = `${nameRecord(table.name, key)} cannot be changed here: the model is readOnly. Only its local fields can.`;
    throw new HaversackError('read-only', message, { model: table.name, key });
  }
  if (after) table.check(after, key);
}

/** Stores a local version, or a delete if `json` is null, together with its operation. */
export async function saveRow(
  writer: Writer,
  table: Table,
  key: Key,
  row: Row | undefined,
  json: JsonObject | null,
): Promise<Row | undefined> {
  if (equal(row?.json ?? null, json)) return row;
  checkSave(table, key, row?.json ?? null, json);
  const placement = await placementOf(writer, table, row, json);
  const saved = save(table.spec, row ?? absentRow(table.name, key), json, placement);
  return putWork(writer, row, table.forStoring(saved));
}

/** Stores a row whose unsent work has changed. If that gives up a create, what refers to it can never be sent. */
export async function putWork(writer: Writer, before: Row | undefined, next: Row): Promise<Row | undefined> {
  if (!before || !isUnconfirmedCreate(before) || next.json || workOf(next)) return writer.put(before, next);
  const [model, key] = before.id;
  const children = await referrers(writer, before.id);
  for (const child of children) {
    const paths = writer.tables.get(child.id[0])?.spec.pathsTo(child.json, model, key) ?? [];
    if (paths.length > 0 && child.state.kind !== 'create-sent') writer.put(child, block(child, paths));
  }
  // A provisional key shows by itself that it was never sent. For a client's key, a row has to say so.
  // With a remote it always stays for a while, or an open draft would take the record for one that has left the scope.
  if (!isProvisional(key) && (writer.tables.get(model)?.hasRemote || (await isInUse(writer, model, key))))
    return writer.put(before, abandon(next));
  // A tombstone, or a row that aliases lead to, is left for the clean-up.
  if (next.stamp > 0 || next.stableKey !== undefined) return writer.put(before, next);
  writer.remove(before);
  return undefined;
}
