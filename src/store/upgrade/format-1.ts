import { differsInFormat2, fromFormat1 } from '../../record/format-1.js';
import type { Row } from '../../record/row.js';
import { FORMAT } from '../database/format.js';
import type { Writer } from '../database/writer.js';
import type { Table } from '../table.js';

/**
 * The first part of the upgrade from format 1. The rows of the cache's own models are converted afterwards, in the
 * pass that indexes them again, so that none is read twice.
 */
export async function upgradeFromFormat1(writer: Writer): Promise<void> {
  const { head } = writer;
  Object.assign(head, { format: FORMAT, outboxVersion: 0 });
  for (const [name, model] of Object.entries(head.models)) {
    // Release 0.1.0 could store wrong index keys, so every model is indexed again.
    model.signature = '';
    if (!writer.tables.has(name)) await convertWithoutModel(writer, name);
  }
  // Format 1 did not note how old a validator was. Without one, the next pull downloads the list once more.
  for (const { id, value } of await writer.metas('listing'))
    writer.putMeta(id, { ...value, validator: undefined });
}

/** Takes a row as read from a format 1 database. Undefined if it is the same in format 2. */
export function convertRow(table: Table, row: Row): Row | undefined {
  if (!differsInFormat2(row)) return undefined;
  return table.forStoring(fromFormat1(table.spec, row));
}

/** A model that is left out of the cache gets its index keys when it is back. */
async function convertWithoutModel(writer: Writer, model: string): Promise<void> {
  for await (const rows of writer.rowsOf(model)) {
    for (const old of rows.filter(differsInFormat2)) {
      const row = fromFormat1(undefined, old);
      writer.put(row, row);
    }
  }
}
