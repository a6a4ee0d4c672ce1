import * as z from 'zod/v4/core';
import { HaversackError } from '../../errors.js';
import { parseTimestamp } from '../../model/codecs/time.js';
import type { Mark } from '../../store/database/format.js';
import type { Table } from '../../store/table.js';
import type { JsonObject } from '../../value/json.js';
import { valueAt } from '../../value/paths.js';
import type { Policy } from '../remote.js';

type MarkReader = (record: unknown) => Mark | 'no-zone' | undefined;

function markReader(table: Table, field: string): MarkReader {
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
  const mark = field === undefined || !record ? undefined : markReader(table, field)(record);
  return typeof mark === 'object' ? mark.value : undefined;
}

export function greatestMark(table: Table, field: string, records: readonly unknown[]): Mark | undefined {
  const read = markReader(table, field);
  let greatest: Mark | undefined;
  for (const record of records) {
    const mark = read(record);
    if (mark === 'no-zone') {
      const message = 'The server sends it without a time zone. Declare it as codecs.date({ zone })';
      throw new HaversackError('config', `${table.name}.${field} cannot be the cursor. ${message}.`, {
        model: table.name,
        issues: [{ path: field, message }],
      });
    }
    if (mark && (!greatest || mark.value > greatest.value)) greatest = mark;
  }
  return greatest;
}

/** A cursor as the server spells that field. */
export function spell(table: Table, field: string, { value, kind }: Mark): string | number {
  if (kind === 'number') return Math.max(0, Math.floor(value));
  const date = new Date(Math.floor(value));
  const leaf = table.spec.place(field)?.leaf;
  const encoded = leaf?.coded ? z.safeEncode(leaf.schema, date).data : undefined;
  return typeof encoded === 'string' || typeof encoded === 'number' ? encoded : date.toISOString();
}
