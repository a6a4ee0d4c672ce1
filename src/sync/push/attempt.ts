import { withdrawAttempt } from '../../record/moves/send.js';
import { type Row, workOf } from '../../record/row.js';
import type { Attempt } from '../../record/state.js';
import type { Reader } from '../../store/database/reader.js';
import type { Writer } from '../../store/database/writer.js';
import { putWork } from '../../store/save.js';
import type { Table } from '../../store/table.js';
import type { Key } from '../../value/json.js';

/** An attempt, and the record that it was stored on. */
export interface Attempted {
  readonly table: Table;
  readonly key: Key;
  readonly attempt: Pick<Attempt, 'id'>;
}

export function hasIdempotencyKey(attempt: Attempt): boolean {
  return 'recovery' in attempt && attempt.recovery === 'repeat';
}

/** The record's row, unless the attempt has been settled in some other way meanwhile. */
export async function rowOfAttempt(
  reader: Reader,
  { table, key, attempt }: Attempted,
): Promise<Row | undefined> {
  const row = await reader.row(table.name, key);
  return workOf(row)?.attempt?.id === attempt.id ? row : undefined;
}

/** Forgets an attempt that surely had no effect. Gives the row, if one is left. */
export async function withdraw(writer: Writer, attempted: Attempted): Promise<Row | undefined> {
  const row = await rowOfAttempt(writer, attempted);
  return row && putWork(writer, row, withdrawAttempt(attempted.table.spec, row));
}
