import { configError, HaversackError, nameRecord } from '../../errors.js';
import { assign, equal, isPlain, type JsonObject, own } from '../../value/json.js';
import type { Head, ModelHead, Row } from '../database/format.js';
import { type Reader, startingWith } from '../database/reader.js';
import { modelTag } from '../database/row-key.js';
import type { Writer } from '../database/writer.js';
import { MARKS, marks, marksOf } from '../indexes/index-keys.js';
import { withCurrentKeys } from '../keys.js';
import { withServerVersion } from '../reconcile.js';
import type { Table } from '../table.js';
import { migrateDraft, migrateRow } from './migrate.js';

function isCurrent(model: ModelHead | undefined, table: Table): boolean {
  return model?.version === table.spec.layout.version && model.signature === table.signature;
}

/** The server's version that was refused earlier, if today's schema takes it. */
function nowAcceptable(table: Table, { refused }: Row): JsonObject | undefined {
  if (!refused || refused.lossy || !isPlain(refused.json)) return undefined;
  return table.decoded(refused.json).value && refused.json;
}

/** A changed refinement leaves no trace in the signature, so each open gives the invalid records another try. */
async function recoverable(
  reader: Reader,
  head: Head,
  tables: ReadonlyMap<string, Table>,
): Promise<[Table, Row][]> {
  if (!Object.values(head.models).some(({ problems }) => problems > 0)) return [];
  return (await reader.range(startingWith(marks.problem()))).flatMap((row): [Table, Row][] => {
    const table = tables.get(row.id[0]);
    return table && (nowAcceptable(table, row) || (row.broken && table.peek(row.json))) ? [[table, row]] : [];
  });
}

/** Rows that refer to a key which was replaced while their model was left out of the cache. */
async function leftBehind(reader: Reader, head: Head, tables: ReadonlyMap<string, Table>): Promise<Row[]> {
  if (!Object.values(head.models).some(({ pending, problems }) => pending + problems > 0)) return [];
  const rows = await reader.range(startingWith([MARKS, 'awaits']));
  // A row stands in the index once for each key that it awaits.
  const distinct = new Map(rows.map((row) => [JSON.stringify(row.id), row]));
  const renewed = [...distinct.values()].map(async (row) => {
    const table = tables.get(row.id[0]);
    const json = table && row.json ? await withCurrentKeys(reader, tables, table, row.json) : row.json;
    return json === row.json ? [] : [{ ...row, json }];
  });
  return (await Promise.all(renewed)).flat();
}

export async function needsUpgrade(
  reader: Reader,
  head: Head,
  tables: ReadonlyMap<string, Table>,
): Promise<boolean> {
  const stale = [...tables.values()].some((table) => !isCurrent(own(head.models, table.name), table));
  if (stale) return true;
  const found = await Promise.all([recoverable(reader, head, tables), leftBehind(reader, head, tables)]);
  return found.some((rows) => rows.length > 0);
}

export function registerModel(head: Head, name: string, version: number, signature: string): ModelHead {
  const known = Object.keys(head.models);
  const twin = known.find((other) => modelTag(other) === modelTag(name));
  if (twin !== undefined)
    throw configError(
      `By a rare chance, the models "${twin}" and "${name}" have the same storage tag. Rename "${name}".`,
    );
  const slot = known.length + 1;
  const model = { version, signature, slot, writtenAt: 0, pending: 0, problems: 0 };
  assign(head.models, name, model);
  return model;
}

/** Migrates, validates and indexes what has changed, all in the one transaction. Models left out are untouched. */
export async function upgrade(writer: Writer, onError: (error: unknown) => void): Promise<void> {
  writer.sweeping = true;
  for (const table of writer.tables.values()) {
    const { version } = table.spec.layout;
    const model =
      own(writer.head.models, table.name) ?? registerModel(writer.head, table.name, version, table.signature);
    table.slot = model.slot;
    if (isCurrent(model, table)) continue;
    const from = model.version;
    Object.assign(model, { version, signature: table.signature });
    for await (const rows of writer.batches(startingWith([table.name], 'rows'))) {
      for (const row of rows) upgradeRow(writer, table, from, row);
    }
    if (from === version) continue;
    for (const { id, value } of await writer.metas('draft', table.name))
      writer.putMeta(id, migrateDraft(table, from, value, onError));
    // The server's records may have changed shape without changing their timestamps.
    writer.removeMeta('listing', table.name);
  }
  for (const [table, row] of await recoverable(writer, writer.head, writer.tables)) {
    const accepted = nowAcceptable(table, row);
    writer.put(row, accepted ? withServerVersion(table.spec, { ...row, refused: undefined }, accepted) : row);
  }
  for (const row of await leftBehind(writer, writer.head, writer.tables))
    writer.put(await writer.row(...row.id), row);
}

function upgradeRow(writer: Writer, table: Table, from: number, row: Row): void {
  const migrating = from !== table.spec.layout.version;
  const next = migrating ? migrateRow(table, from, row) : row;
  const key = row.id[1];
  if (next.json && table.spec.keyOf(next.json) !== key) {
    const message = `${nameRecord(table.name, key)} would get another key in "${table.spec.layout.key}". Keys cannot change; use a new model name.`;
    throw new HaversackError('migration', message, { model: table.name, key });
  }
  const value = next.json && table.decoded(next.json).value;
  // Most rows pass a changed schema untouched, and reading them is several times cheaper than writing.
  const keys = value
    ? [...table.indexKeys(value), ...marksOf(row, table.spec)]
    : row.ix.filter(([id]) => id === MARKS);
  if (migrating || row.broken || (next.json && !value) || !equal(keys, row.ix)) writer.put(row, next);
}
