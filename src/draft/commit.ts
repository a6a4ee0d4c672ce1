import { HaversackError, invalidRecord, listIssues, nameRecord } from '../errors.js';
import type { Encoded } from '../model/codecs/converter.js';
import { reviveFields } from '../model/codecs/snapshot.js';
import { withKey } from '../record/fields.js';
import { recall } from '../record/moves/remote.js';
import { absentRow } from '../record/moves/save.js';
import { lastSeen, type Row, workOf } from '../record/row.js';
import type { Writer } from '../store/database/writer.js';
import { locate, withCurrentKeys } from '../store/keys.js';
import { saveRow } from '../store/save.js';
import type { Table } from '../store/table.js';
import { isProvisional } from '../value/ids.js';
import { type Fields, type JsonObject, type Key, own } from '../value/json.js';
import type { Side } from '../value/merge.js';
import { freshKey, type Origin } from './origin.js';

export function alreadyExists(table: Table, key: Key): HaversackError {
  const message = `${nameRecord(table.name, key)} already exists. Update it, or choose another key.`;
  return new HaversackError('conflict', message, { model: table.name, key });
}

/** The JSON of the record as the draft alone would make it. */
export function encodeDraft({ spec }: Table, { key, base, before }: Origin, value: Fields): Encoded {
  // Encoded afresh, so that a default added to the schema since the draft was stored does not pass for an edit.
  if (base) return spec.edit(base, spec.encode(reviveFields(before, spec.root)).json ?? before, value);
  const { key: field, keySource } = spec.layout;
  if (keySource === 'server' && own(value, field) !== key)
    return { issues: [{ path: field, message: 'The server gives the key' }] };
  return spec.encode(value);
}

/** A default may give every draft the same key, so finding it in use does not show that this draft was saved. */
function hasOwnDefaultKey({ spec }: Table): boolean {
  return spec.layout.keySource === 'client' && !!spec.root.field(spec.layout.key)?.hasDefault;
}

/** Joins a draft's version with the record as it is now, and stores the result. */
export async function commitDraft(
  writer: Writer,
  table: Table,
  origin: Origin,
  version: JsonObject,
  prefer: Side | undefined,
): Promise<Row | undefined> {
  const { spec } = table;
  const asked = spec.keyOf(version);
  if (asked === undefined)
    throw invalidRecord(table.name, undefined, [{ path: spec.layout.key, message: 'A key is needed' }]);
  // The app's own key for a new record is taken as given, even if an earlier record once had it.
  const chosen = !origin.base && (asked !== origin.key || hasOwnDefaultKey(table));
  const { key, row } = chosen
    ? { key: asked, row: await writer.row(table.name, asked) }
    : await locate(writer, table.name, asked);
  const current = async (json: JsonObject) =>
    withKey(spec, await withCurrentKeys(writer, writer.tables, table, json), key);
  const mine = await current(version);

  // It has only left the cache, as by leaving the scope, and the server may well have it. Sync finds out if not.
  if (origin.base && table.hasRemote && !isProvisional(key) && (!row || row.state.kind === 'absent')) {
    const recalled = writer.put(row, recall(row ?? absentRow(table.name, key), await current(origin.base)));
    return saveRow(writer, table, key, recalled, mine);
  }
  // A record whose delete is taken back keeps what it has gained since the draft was opened, such as its lines' ids.
  const stored = row && (origin.base && prefer === 'mine' ? lastSeen(row) : row.json);
  if (!stored) {
    if (origin.base && prefer !== 'mine') {
      throw table.notFound(
        key,
        "It was deleted while the draft was open. Save with onConflict: 'mine' to bring it back.",
      );
    }
    // Only a record whose delete is still unsent, or whose key is the app's, can come back under the same key.
    const newKey =
      (origin.base || key !== asked) && !workOf(row) && spec.layout.keySource === 'server'
        ? freshKey(table)
        : undefined;
    return newKey === undefined
      ? saveRow(writer, table, key, row, mine)
      : saveRow(writer, table, newKey, undefined, withKey(spec, mine, newKey));
  }
  if (chosen) throw alreadyExists(table, key);
  // A new record exists already if another tab saved the same stored draft.
  const { value, clashes } = spec.merge(await current(origin.base ?? origin.before), mine, stored, {
    prefer,
  });
  if (clashes.length > 0 && !prefer) {
    const issues = clashes.map((path) => ({ path, message: 'Also changed elsewhere' }));
    const advice = "Save with onConflict: 'mine' or 'theirs'";
    const message = `${nameRecord(table.name, key)} changed while the draft was open (${listIssues(issues)}). ${advice}.`;
    throw new HaversackError('conflict', message, { model: table.name, key, issues });
  }
  return saveRow(writer, table, key, row, value);
}
