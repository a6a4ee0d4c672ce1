import { differsInFormat2, type Format1Row, fromFormat1 } from '../../record/format-1.js';
import type { IndexKey, RecordId, Row } from '../../record/row.js';
import { isProvisional } from '../../value/ids.js';
import { isKey, type Json, type Key } from '../../value/json.js';
import { FORMAT } from '../database/format.js';
import { startingWith } from '../database/reader.js';
import { withDerived } from '../database/stored-row.js';
import type { Writer } from '../database/writer.js';
import { marks } from '../indexes/marks.js';
import type { Table } from '../table.js';

/**
 * The first part of the upgrade from format 1. The rows of the cache's own models are converted afterwards, in the
 * pass that indexes them again, so that none is read twice.
 */
export async function upgradeFromFormat1(writer: Writer): Promise<void> {
  const { head } = writer;
  Object.assign(head, { format: FORMAT, outboxVersion: 0 });
  // Release 0.1.0 could store wrong index keys, and never removed an alias.
  for (const model of Object.values(head.models))
    Object.assign(model, { signature: '', hasStrayAliases: true });
  const leftOut = Object.keys(head.models).filter((name) => !writer.tables.has(name));
  if (leftOut.length > 0) {
    const unsent = await unsentClientKeys(writer);
    for (const name of leftOut) await convertWithoutModel(writer, name, unsent);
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

/** By their key, the records that were created here under a client's key, and are unsent or were given up. */
type UnsentKeys = ReadonlyMap<Key, readonly RecordId[]>;

async function unsentClientKeys(writer: Writer): Promise<UnsentKeys> {
  const ranges = [marks.outbox(), ...Object.keys(writer.head.models).map(marks.hidden)];
  const unsent = new Map<Key, RecordId[]>();
  for (const range of ranges) {
    const rows: Format1Row[] = await writer.range(startingWith(range));
    for (const { id, entry, abandoned } of rows) {
      if ((abandoned || entry?.base === null) && !isProvisional(id[1]))
        unsent.set(id[1], [...(unsent.get(id[1]) ?? []), id]);
    }
  }
  return unsent;
}

/** A model that is left out of the cache gets its index keys, and exact marks, when it is back. */
async function convertWithoutModel(writer: Writer, model: string, unsent: UnsentKeys): Promise<void> {
  for await (const rows of writer.batches(startingWith([model], 'rows'))) {
    for (const old of rows) {
      const ix = referenceMarks(old, unsent);
      if (!differsInFormat2(old) && ix.length === 0) continue;
      const row = withDerived(fromFormat1(undefined, old), { ix });
      writer.put(row, row);
    }
  }
}

/**
 * Format 1 marked only the references to provisional keys, as [0, 'awaits', model, key]. Without the model there is no
 * telling which fields are references, so any value that equals an unsent client key counts as one. Unmarked, a key
 * that was given up would be cleaned away, and the work that refers to it would then be sent.
 */
function referenceMarks({ ix, json, entry }: Format1Row, unsent: UnsentKeys): IndexKey[] {
  const provisional = ix.flatMap(([id, name, ...record]) => (id === 0 && name === 'awaits' ? [record] : []));
  const chosen = entry ? [...new Set(keysIn(json))].flatMap((key) => unsent.get(key) ?? []) : [];
  return [...provisional, ...chosen].map((record) => [...marks.refersTo(), ...record, 0]);
}

/** Every value, at any depth, that could be a key. */
function keysIn(json: Json | undefined): Key[] {
  if (isKey(json)) return [json];
  return typeof json === 'object' && json ? Object.values(json).flatMap(keysIn) : [];
}
