import { withKey } from '../record/fields.js';
import { followKey, type KeyChange, tombstoneFor } from '../record/moves/keys.js';
import { localVersions } from '../record/references.js';
import type { RecordId, Row } from '../record/row.js';
import { workOf } from '../record/row.js';
import { isProvisional } from '../value/ids.js';
import type { JsonObject, Key } from '../value/json.js';
import type { StoredDraft } from './database/format.js';
import { type Reader, startingWith } from './database/reader.js';
import type { Writer } from './database/writer.js';
import { marks } from './indexes/marks.js';
import type { Table } from './table.js';

type Tables = ReadonlyMap<string, Table>;

// A record gains two aliases each time that it is deleted and brought back. A server that reuses keys could close the chain.
const MAX_ALIASES = 16;

/** The row of a key, or of the key that has replaced it. `inHand` spares a read if the key's own row was just read. */
export async function locate(
  reader: Reader,
  model: string,
  key: Key,
  inHand?: { readonly row: Row | undefined },
): Promise<{ key: Key; row: Row | undefined }> {
  let [at, row] = [key, inHand ? inHand.row : await reader.row(model, key)];
  for (let aliases = 0; !row?.json && !workOf(row) && aliases < MAX_ALIASES; aliases++) {
    const next = await reader.meta('alias', model, at);
    if (next === undefined) break;
    [at, row] = [next, await reader.row(model, next)];
  }
  return { key: at, row };
}

/** Whether a key may have been replaced, and so is worth looking up. A server may discard a client's key. */
export function mayBeReplaced(target: Table | undefined, key: Key): boolean {
  return isProvisional(key) || target?.spec.layout.keySource === 'client';
}

/** The keys in these versions of a record that have been replaced. */
async function replacedKeys(
  reader: Reader,
  tables: Tables,
  { spec }: Table,
  versions: readonly JsonObject[],
): Promise<KeyChange[]> {
  const changes: KeyChange[] = [];
  for (const { model, key: from } of versions.flatMap((version) => spec.referencesIn(version))) {
    if (!mayBeReplaced(tables.get(model), from)) continue;
    const { key: to } = await locate(reader, model, from);
    if (to !== from) changes.push({ model, from, to });
  }
  return changes;
}

/** `json` with every reference by the key that its record has now. */
export async function withCurrentKeys(
  reader: Reader,
  tables: Tables,
  table: Table,
  json: JsonObject,
): Promise<JsonObject> {
  const changes = await replacedKeys(reader, tables, table, [json]);
  return changes.reduce((result, change) => replaceKey(table, result, change), json);
}

/** The same for every local version in a row. Gives the row itself if no key has been replaced. */
export async function rowWithCurrentKeys(
  reader: Reader,
  tables: Tables,
  table: Table,
  row: Row,
): Promise<Row> {
  const changes = await replacedKeys(reader, tables, table, localVersions(row));
  return changes.reduce((result, change) => followKey(table.spec, result, change), row);
}

function replaceKey({ name, spec }: Table, json: JsonObject, { model, from, to }: KeyChange): JsonObject {
  const referring = spec.repoint(json, model, from, to);
  return name === model && spec.keyOf(json) === from ? withKey(spec, referring, to) : referring;
}

/** The other rows whose unsent work or local fields refer to a record. */
export async function referrers(reader: Reader, [model, key]: RecordId): Promise<Row[]> {
  const rows = await reader.range(startingWith(marks.refersTo(model, key)));
  return rows.filter(({ id }) => id[0] !== model || id[1] !== key);
}

/** Whether a persisted draft refers to a record. One of a model that is left out of this cache may refer to any. */
export async function isInDraft(writer: Writer, model: string, key: Key): Promise<boolean> {
  return (await writer.metas('draft')).some(
    ({ value: draft }) => writer.tables.get(draft.model)?.spec.pathsTo(draft.value, model, key).length !== 0,
  );
}

/**
 * Stores a record under a new key, and points every unsent record and draft that refers to it there.
 * `next` is its row under the new key, and `occupant` the row that stood there.
 */
export async function moveRow(writer: Writer, old: Row, occupant: Row | undefined, next: Row): Promise<Row> {
  const [model, from] = old.id;
  const change = { model, from, to: next.id[1] };
  const [others, drafts] = await Promise.all([referrers(writer, old.id), writer.metas('draft')]);
  if (old.stamp === 0) writer.remove(old);
  else writer.put(old, tombstoneFor(old));
  const stored = writer.put(occupant, next);
  writer.noteKeyChange(model, from, change.to);
  writer.putMeta(['alias', model, from], change.to);
  // A server may use a key again, and it then no longer leads to the record that had it before.
  writer.removeMeta('alias', model, change.to);
  for (const row of others) {
    const table = writer.tables.get(row.id[0]);
    if (!table) writer.noteOnModel(row.id[0], { holdsOldKeys: true });
    else if (row.id[0] !== model || row.id[1] !== change.to)
      writer.put(row, followKey(table.spec, row, change));
  }
  for (const { id, value: draft } of drafts) {
    const table = writer.tables.get(draft.model);
    const renewed = table && draftWithKey(table, draft, change);
    if (renewed) writer.putMeta(id, renewed);
  }
  return stored;
}

/** Undefined if the draft does not hold the old key. */
function draftWithKey(table: Table, draft: StoredDraft, change: KeyChange): StoredDraft | undefined {
  const replace = (json: JsonObject) => replaceKey(table, json, change);
  const key = draft.model === change.model && draft.key === change.from ? change.to : draft.key;
  const [base, before, value] = [
    draft.base && replace(draft.base),
    replace(draft.before),
    replace(draft.value),
  ];
  const same = key === draft.key && base === draft.base && before === draft.before && value === draft.value;
  return same ? undefined : { ...draft, key, base, before, value };
}
