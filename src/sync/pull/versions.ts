import * as z from 'zod/v4/core';
import { HaversackError } from '../../errors.js';
import { parseTimestamp } from '../../model/codecs/time.js';
import type { Cursor } from '../../store/database/format.js';
import type { Table } from '../../store/table.js';
import { changedFields, type JsonObject, own } from '../../value/json.js';
import { valueAt } from '../../value/paths.js';
import type { Policy } from '../remote.js';

type CursorReader = (record: unknown) => Cursor | 'no-zone' | undefined;

function cursorReader(table: Table, field: string): CursorReader {
  const leaf = table.spec.place(field)?.leaf;
  const steps = field.split('.');
  return (record) => {
    const raw = valueAt(record, steps);
    const value = leaf?.coded ? z.safeParse(leaf.schema, raw).data : raw;
    const decimals = typeof raw === 'string' ? (/[.,](\d+)/.exec(raw)?.[1]?.length ?? 0) : undefined;
    if (value instanceof Date) return { value: value.getTime(), kind: 'time', decimals };
    if (typeof value === 'number' || (typeof value === 'string' && /^\d{1,15}$/.test(value)))
      return { value: Number(value), kind: 'number' };
    const instant = typeof value === 'string' ? parseTimestamp(value) : 'malformed';
    return typeof instant === 'number'
      ? { value: instant, kind: 'time', decimals }
      : instant === 'no-zone'
        ? instant
        : undefined;
  };
}

/** How recent a version is, where the API has a field that tells. */
export function recency(
  table: Table,
  policy: Policy | undefined,
  record: JsonObject | null | undefined,
): number | undefined {
  const field =
    typeof policy?.concurrency === 'object' ? policy.concurrency.versionField : policy?.changedSince?.field;
  const found = field === undefined || !record ? undefined : cursorReader(table, field)(record);
  return typeof found === 'object' ? found.value : undefined;
}

/** Whether the timestamps and version numbers that the server keeps for itself show `version` to be later than `known`. */
export function hasMovedOn(table: Table, known: JsonObject, version: JsonObject): boolean {
  const { root, layout } = table.spec;
  const steps = changedFields(known, version)
    .filter((name) => layout.serverFields.includes(name) || !root.field(name))
    .map((name) => {
      const [was, is] = [known, version].map((json) => own(json, name));
      if (typeof was === 'string') return /^\d{4}-/.test(was) ? Date.parse(String(is)) - Date.parse(was) : 0;
      // Any other number, such as a total, may as well have been lowered by our own write.
      return typeof was === 'number' && /version|rev|updated|modified/i.test(name) ? Number(is) - was : 0;
    });
  return steps.some((step) => step > 0) && !steps.some((step) => step < 0);
}

export function greatestCursor(table: Table, field: string, records: readonly unknown[]): Cursor | undefined {
  const read = cursorReader(table, field);
  let greatest: Cursor | undefined;
  for (const record of records) {
    const found = read(record);
    if (found === 'no-zone') {
      const message = 'The server sends it without a time zone. Declare it as codecs.date({ zone })';
      throw new HaversackError('config', `${table.name}.${field} cannot be the cursor. ${message}.`, {
        model: table.name,
        issues: [{ path: field, message }],
      });
    }
    if (found && (!greatest || found.value > greatest.value)) greatest = found;
  }
  return greatest;
}

/** A cursor as the server spells that field. */
export function formatCursor(
  table: Table,
  field: string,
  { value, kind, decimals = 3 }: Cursor,
): string | number {
  if (kind === 'number') return Math.max(0, Math.floor(value));
  const date = new Date(Math.floor(value));
  const leaf = table.spec.place(field)?.leaf;
  const encoded = leaf?.coded ? z.safeEncode(leaf.schema, date).data : undefined;
  if (typeof encoded === 'number') return encoded;
  // A filter may refuse more decimals than the server writes. Cutting them off only moves the cursor back.
  const text = typeof encoded === 'string' ? encoded : date.toISOString();
  return text.replace(/(?<=:\d\d)\.\d+/, (fraction) => fraction.slice(0, decimals && decimals + 1));
}
