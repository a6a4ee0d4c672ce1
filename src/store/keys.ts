import { isProvisional } from '../value/ids.js';
import { assign, type JsonObject, type Key } from '../value/json.js';
import { blankRow, type Row, type StoredDraft } from './database/format.js';
import { type Reader, startingWith } from './database/reader.js';
import type { Writer } from './database/writer.js';
import { marks } from './indexes/index-keys.js';
import { withServerVersion } from './reconcile.js';
import type { Table } from './table.js';

// A record that is deleted and created again gains two links; a server that reuses keys could close the chain.
const MAX_LINKS = 16;

/** The row of a key, or of the key that has replaced it. */
export async function locate(
  reader: Reader,
  model: string,
  key: Key,
): Promise<{ key: Key; row: Row | undefined }> {
  let at = key;
  for (let links = 0; ; links++) {
    const row = await reader.row(model, at);
    const next =
      row?.json || row?.entry || links === MAX_LINKS ? undefined : await reader.meta('alias', model, at);
    if (next === undefined) return { key: at, row };
    at = next;
  }
}

/** Whether a key may have been replaced, and so is worth looking up. A server may discard a client's key. */
export function mayBeReplaced(target: Table | undefined, key: Key): boolean {
  return isProvisional(key) || target?.spec.layout.keySource === 'client';
}

/** `json` with every reference by the key that its record has now. */
export async function withCurrentKeys(
  reader: Reader,
  tables: ReadonlyMap<string, Table>,
  table: Table,
  json: JsonObject,
): Promise<JsonObject> {
  let result = json;
  for (const { model, key } of table.spec.referencesIn(json)) {
    if (!mayBeReplaced(tables.get(model), key)) continue;
    const current = (await locate(reader, model, key)).key;
    if (current !== key) result = replaceKey(table, result, model, key, current);
  }
  return result;
}

export function withKey(table: Table, json: JsonObject, key: Key): JsonObject {
  if (table.spec.keyOf(json) === key) return json;
  const result = { ...json };
  assign(result, table.spec.layout.key, key);
  return result;
}

function replaceKey(table: Table, json: JsonObject, model: string, from: Key, to: Key): JsonObject {
  const referring = table.spec.repoint(json, model, from, to);
  return table.name === model && table.spec.keyOf(json) === from ? withKey(table, referring, to) : referring;
}

/** The other rows whose unsent work or local fields refer to a record. */
export async function referrers(writer: Writer, [model, key]: Row['id']): Promise<[Table, Row][]> {
  const rows = await writer.range(
    startingWith(isProvisional(key) ? marks.awaits(model, key) : marks.outbox()),
  );
  return rows.flatMap((row): [Table, Row][] => {
    const table = writer.tables.get(row.id[0]);
    if (!table || (row.id[0] === model && row.id[1] === key)) return [];
    const paths = table.spec.pathsTo(row.json ?? row.entry?.attempt?.sent, model, key);
    return paths.length > 0 ? [[table, row]] : [];
  });
}

/** `row` with one key replaced in all its local versions. */
export function rowWithKey(table: Table, row: Row, model: string, from: Key, to: Key): Row {
  const replace = <T extends null | undefined>(json: JsonObject | T) =>
    json && replaceKey(table, json, model, from, to);
  const { entry } = row;
  const attempt = entry?.attempt && { ...entry.attempt, sent: replace(entry.attempt.sent) };
  return {
    ...row,
    json: replace(row.json),
    entry: entry && { ...entry, attempt, removed: replace(entry.removed) },
  };
}

/**
 * Moves a record to a new key, in the row and in every unsent record and draft that refers to it.
 * `next` is the row under its new key, and `occupant` the one that stood there.
 */
export async function moveRow(writer: Writer, old: Row, occupant: Row | undefined, next: Row): Promise<Row> {
  const [model, from] = old.id;
  const to = next.id[1];
  const [others, drafts] = await Promise.all([referrers(writer, old.id), writer.metas('draft')]);
  if (old.stamp === 0) writer.remove(old);
  // A key that the server has known keeps a tombstone against late replies.
  else writer.put(old, { ...blankRow(model, from), stamp: old.stamp });
  const stored = writer.put(occupant, { ...next, stableKey: old.stableKey ?? from });
  writer.noteMove(model, from, to);
  writer.putMeta(['alias', model, from], to);
  // A server may use a key again, and it then no longer leads to the record that had it before.
  writer.removeMeta('alias', model, to);
  for (const [table, row] of others) {
    if (row.id[0] === model && row.id[1] === to) continue;
    const referring = rowWithKey(table, row, model, from, to);
    // A changed reference may clash where nothing did, and whoever settles the conflict must be shown that.
    const theirs = row.entry?.problem?.kind === 'conflict' && row.entry.problem.theirs;
    writer.put(row, theirs ? withServerVersion(table.spec, referring, theirs) : referring);
  }
  for (const { id, value: draft } of drafts) {
    const table = writer.tables.get(draft.model);
    if (table) writer.putMeta(id, draftWithKey(table, draft, model, from, to));
  }
  return stored;
}

function draftWithKey(table: Table, draft: StoredDraft, model: string, from: Key, to: Key): StoredDraft {
  const replace = (json: JsonObject) => replaceKey(table, json, model, from, to);
  const key = draft.model === model && draft.key === from ? to : draft.key;
  return {
    ...draft,
    key,
    base: draft.base && replace(draft.base),
    before: replace(draft.before),
    value: replace(draft.value),
  };
}
