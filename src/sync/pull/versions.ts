import * as z from 'zod/v4/core';
import { HaversackError } from '../../errors.js';
import { parseTimestamp } from '../../model/codecs/time.js';
import type { Cursor } from '../../store/database/format.js';
import type { Table } from '../../store/table.js';
import type { JsonObject } from '../../value/json.js';
import { valueAt } from '../../value/paths.js';
import type { Policy } from '../remote.js';

type CursorReader = (record: unknown) => Cursor | 'no-zone' | undefined;

function cursorReader(table: Table, field: string): CursorReader {
  const leaf = table.spec.place(field)?.leaf;
  const steps = field.split('.');
  return (record) => {
    const raw = valueAt(record, steps);
    const value = leaf?.coded ? z.safeParse(leaf.schema, raw).data : raw;
    if (value instanceof Date) return { value: value.getTime(), kind: 'time' };
    if (typeof value === 'number' || (typeof value === 'string' && /^\d{1,15}$/.test(value)))
      return { value: Number(value), kind: 'number' };
    const instant = typeof value === 'string' ? parseTimestamp(value) : 'malformed';
    return typeof instant === 'number'
      ? { value: instant, kind: 'time' }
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
export function formatCursor(table: Table, field: string, { value, kind }: Cursor): string | number {
  if (kind === 'number') return Math.max(0, Math.floor(value));
  const date = new Date(Math.floor(value));
  const leaf = table.spec.place(field)?.leaf;
  const encoded = leaf?.coded ? z.safeEncode(leaf.schema, date).data : undefined;
  return typeof encoded === 'string' || typeof encoded === 'number' ? encoded : date.toISOString();
}
