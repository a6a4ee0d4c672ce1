import type { Row, RowFields } from '../../record/row.js';

// Most rows are synced, so that state is left out on disk. So are undefined fields, whose names IndexedDB would store.

const SYNCED = Object.freeze({ kind: 'synced' });

export function toStored(row: RowFields): object {
  const stored: Record<string, unknown> = {};
  let name: keyof RowFields;
  for (name in row) {
    if (row[name] !== undefined && (name !== 'state' || row.state.kind !== 'synced'))
      stored[name] = row[name];
  }
  return stored;
}

/** Completes, in place, what IndexedDB has just read. */
export function fromStored(stored: { state?: unknown }): Row {
  stored.state ??= SYNCED;
  // Only rows are stored, and a move made each of them.
  return stored as Row;
}

/** The row with the fields that the store derives from the others. */
export function withDerived(row: Row, derived: Partial<Pick<RowFields, 'rev' | 'ix' | 'invalidLocal'>>): Row {
  // Its state is as the move left it.
  return { ...row, ...derived } as Row;
}
