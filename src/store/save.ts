import { HaversackError, nameRecord } from '../errors.js';
import { isProvisional } from '../value/ids.js';
import { equal, type JsonObject, type Key } from '../value/json.js';
import { blankRow, isUnsentCreate, type Row } from './database/format.js';
import type { Writer } from './database/writer.js';
import { referrers } from './keys.js';
import { editedFields, withLocalVersion } from './reconcile.js';
import type { Table } from './table.js';

/** Throws if going from `before` to `after` is a write that the table does not take. Null stands for no record. */
export function checkSave(table: Table, key: Key, before: JsonObject | null, after: JsonObject | null): void {
  if (table.readOnly && (!before || !after || editedFields(table.spec, before, after).length > 0)) {
    const message = `${nameRecord(table.name, key)} cannot be changed here: the model is readOnly. Only its local fields can.`;
    throw new HaversackError('read-only', message, { model: table.name, key });
  }
  if (after) table.check(after, key);
}

/** Stores a local version, or a delete if `json` is null, together with its outbox entry. */
export async function saveRow(
  writer: Writer,
  table: Table,
  key: Key,
  row: Row | undefined,
  json: JsonObject | null,
): Promise<Row | undefined> {
  if (equal(row?.json ?? null, json)) return row;
  checkSave(table, key, row?.json ?? null, json);
  const next = withLocalVersion(
    table.spec,
    row ?? blankRow(table.name, key),
    json,
    writer.nextInQueue(),
    writer.tick,
  );
  return putWork(writer, row, next);
}

/** Stores a row whose unsent work has changed. If that gives up a create, what refers to it can never be sent. */
export async function putWork(writer: Writer, before: Row | undefined, next: Row): Promise<Row | undefined> {
  if (!before || !isUnsentCreate(before) || next.json || next.entry) return writer.put(before, next);
  const [model, key] = before.id;
  const children = (await referrers(writer, before.id)).filter(([, child]) => child.json && child.entry);
  for (const [table, child] of children) {
    const paths = table.spec.pathsTo(child.json, model, key);
    if (child.entry && !child.entry.problem)
      writer.put(child, { ...child, entry: { ...child.entry, problem: { kind: 'blocked', paths } } });
  }
  // A provisional key says by itself that it was never sent. Any other needs the row to say so.
  if (!isProvisional(key) && (children.length > 0 || (await isInDraft(writer, before.id))))
    return writer.put(before, { ...next, abandoned: true });
  if (next.stamp > 0) return writer.put(before, next);
  writer.remove(before);
  return undefined;
}

async function isInDraft(writer: Writer, [model, key]: Row['id']): Promise<boolean> {
  return (await writer.metas('draft')).some(
    ({ value: draft }) => writer.tables.get(draft.model)?.spec.pathsTo(draft.value, model, key).length,
  );
}
