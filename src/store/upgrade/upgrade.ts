import { configError, HaversackError, nameRecord } from '../../errors.js';
import { respellReferences } from '../../record/moves/keys.js';
import { acceptInvalidRemote } from '../../record/moves/remote.js';
import type { RecordId, Row } from '../../record/row.js';
import { assign, equal, isPlain, type JsonObject, own } from '../../value/json.js';
import { removeStrayAliases } from '../clean-up.js';
import { FORMAT, type Head, type ModelHead } from '../database/format.js';
import { type Reader, startingWith } from '../database/reader.js';
import { modelTag } from '../database/row-key.js';
import type { Writer } from '../database/writer.js';
import { marks, marksOf } from '../indexes/marks.js';
import { sampledKeysAgree } from '../indexes/sample.js';
import { rowWithCurrentKeys } from '../keys.js';
import type { Table } from '../table.js';
import { convertRow, upgradeFromFormat1 } from './format-1.js';
import { migrateDraft, migrateRow } from './migrate.js';
import { respellKeys } from './respell-keys.js';

type Tables = ReadonlyMap<string, Table>;

/** Whether a model's stored rows and index keys are what this code would make of them. */
async function isCurrent(reader: Reader, model: ModelHead | undefined, table: Table): Promise<boolean> {
  if (model?.version !== table.spec.layout.version || model.signature !== table.signature) return false;
  table.slot = model.slot;
  return sampledKeysAgree(reader, table);
}

/** The server's version that was invalid earlier, if today's schema takes it. */
function nowAcceptable(table: Table, { invalidRemote }: Row): JsonObject | undefined {
  if (!invalidRemote || invalidRemote.lossy || !isPlain(invalidRemote.json)) return undefined;
  return table.decoded(invalidRemote.json).value && invalidRemote.json;
}

/** A changed refinement leaves no trace in the signature, so each open gives the invalid records another try. */
async function nowValid(reader: Reader, head: Head, tables: Tables): Promise<[Table, Row][]> {
  if (!Object.values(head.models).some(({ problems }) => problems > 0)) return [];
  return (await reader.range(startingWith(marks.problem()))).flatMap((row): [Table, Row][] => {
    const table = tables.get(row.id[0]);
    return table && (nowAcceptable(table, row) || (row.invalidLocal && table.peek(row.json)))
      ? [[table, row]]
      : [];
  });
}

export async function needsUpgrade(reader: Reader, head: Head, tables: Tables): Promise<boolean> {
  if (head.format < FORMAT) return true;
  const isStale = async (table: Table) => {
    const model = own(head.models, table.name);
    return !!model?.holdsOldKeys || !(await isCurrent(reader, model, table));
  };
  const stale = await Promise.all([...tables.values()].map(isStale));
  return stale.includes(true) || (await nowValid(reader, head, tables)).length > 0;
}

export function registerModel(head: Head, name: string, version: number, signature: string): ModelHead {
  const known = Object.keys(head.models);
  const sameTag = known.find((other) => modelTag(other) === modelTag(name));
  if (sameTag !== undefined)
    throw configError(`The models "${sameTag}" and "${name}" have the same storage tag. Rename "${name}".`);
  const slot = known.length + 1;
  const model = { version, signature, slot, writtenAt: 0, pending: 0, problems: 0 };
  assign(head.models, name, model);
  return model;
}

/**
 * Brings the database to this format and these models. It is one transaction, so if it fails or the tab dies,
 * the database is as it was.
 */
export async function upgrade(writer: Writer, onError: (error: unknown) => void): Promise<void> {
  const { head, tables } = writer;
  const isFormat1 = head.format === 1;
  const misspelt: RecordId[] = [];
  writer.isUpgrade = true;
  if (isFormat1) await upgradeFromFormat1(writer);
  for (const table of tables.values()) {
    const { version } = table.spec.layout;
    const model = own(head.models, table.name) ?? registerModel(head, table.name, version, table.signature);
    table.slot = model.slot;
    if (await isCurrent(writer, model, table)) continue;
    const from = model.version;
    Object.assign(model, { version, signature: table.signature, holdsOldKeys: true });
    for await (const rows of writer.rowsOf(table.name)) {
      for (const row of rows) {
        const converted = isFormat1 ? convertRow(table, row) : undefined;
        upgradeRow(writer, table, from, converted ?? row, !!converted);
        if (table.spec.layout.readKey(row.id[1]) !== row.id[1]) misspelt.push(row.id);
      }
    }
    if (from === version) continue;
    for (const { id, value } of await writer.metas('draft', table.name))
      writer.putMeta(id, migrateDraft(table, from, value, onError));
    // The server's records may have changed shape without changing their timestamps.
    writer.removeMeta('listing', table.name);
  }
  await respellKeys(writer, misspelt);
  for (const [table, row] of await nowValid(writer, head, tables)) {
    const accepted = nowAcceptable(table, row);
    writer.put(row, accepted ? acceptInvalidRemote(table.spec, row, accepted) : row);
  }
  await followReplacedKeys(writer);
  if (isFormat1) for (const model of Object.keys(head.models)) await removeStrayAliases(writer, model);
}

function upgradeRow(writer: Writer, table: Table, from: number, row: Row, isConverted: boolean): void {
  const migrating = from !== table.spec.layout.version;
  const next = respellReferences(table.spec, migrating ? migrateRow(table, from, row) : row);
  const key = row.id[1];
  if (next.json && table.spec.keyOf(next.json) !== table.spec.layout.readKey(key)) {
    const message = `${nameRecord(table.name, key)} would get another key in "${table.spec.layout.key}". Keys cannot change; use a new model name.`;
    throw new HaversackError('migration', message, { model: table.name, key });
  }
  const value = next.json ? table.decoded(next.json).value : undefined;
  const validityMayChange = !!row.invalidLocal || (!!next.json && !value);
  // Most rows pass a changed schema untouched, and reading them is several times cheaper than writing.
  const keys = [...table.indexKeys(value), ...marksOf(row, table.spec)];
  if (isConverted || migrating || validityMayChange || !equal(keys, row.ix)) writer.put(row, next);
}

/** Mends the rows that refer to a key which was replaced while their model was left out of the cache. */
async function followReplacedKeys(writer: Writer): Promise<void> {
  const { head, tables } = writer;
  const behind = [...tables.keys()].filter((name) => own(head.models, name)?.holdsOldKeys);
  if (behind.length === 0) return;
  const referring = await writer.range(startingWith(marks.refersTo()));
  // A row stands in the index once for each record that it refers to.
  for (const row of new Map(referring.map((row) => [JSON.stringify(row.id), row])).values()) {
    const table = behind.includes(row.id[0]) && tables.get(row.id[0]);
    const renewed = table ? await rowWithCurrentKeys(writer, tables, table, row) : row;
    if (renewed !== row) writer.put(row, renewed);
  }
  for (const name of behind) writer.noteOnModel(name, { holdsOldKeys: undefined });
}
