import { HaversackError, messageOf, nameRecord } from '../../errors.js';
import { migrateVersions } from '../../record/moves/migrate.js';
import type { Row } from '../../record/row.js';
import { copy } from '../../value/copy.js';
import { findFlaw } from '../../value/inspect.js';
import { isPlain, type JsonObject, type Key } from '../../value/json.js';
import type { StoredDraft } from '../database/format.js';
import type { Table } from '../table.js';

/** Brings JSON of model version `from` to the table's version. A step without a function changes nothing. */
function migrateJson(table: Table, from: number, json: JsonObject, key: Key | undefined): JsonObject {
  const { version, migrations } = table.spec.layout;
  let result = json;
  for (let step = from + 1; step <= version; step++) {
    const migration = migrations[step];
    if (!migration) continue;
    try {
      const next: unknown = migration(copy(result));
      if (!isPlain(next)) throw new Error('it must return the new JSON object, synchronously');
      // Migrations drop a field by setting it to undefined, as JSON does.
      result = JSON.parse(JSON.stringify(next));
      const flaw = findFlaw(result, table.limits);
      if (flaw) throw new Error(`${flaw.path}: ${flaw.message}`);
    } catch (cause) {
      const message = `Migration ${step} failed on ${nameRecord(table.name, key)}: ${messageOf(cause)}. Nothing was changed; correct the migration.`;
      throw new HaversackError('migration', message, { cause, model: table.name, key });
    }
  }
  return result;
}

/** Every version of the record that a row holds is migrated. A create's stored request stays as it was sent. */
export function migrateRow(table: Table, from: number, row: Row): Row {
  return migrateVersions(table.spec, row, (json) => migrateJson(table, from, json, row.id[1]));
}

/**
 * A migration may trip over a half-filled form, and that must not keep the database from opening. Such a value
 * is reported and kept as it was typed.
 */
export function migrateDraft(
  table: Table,
  from: number,
  draft: StoredDraft,
  onError: (error: unknown) => void,
): StoredDraft {
  const step = (json: JsonObject) => migrateJson(table, from, json, draft.key ?? undefined);
  const base = draft.base && step(draft.base);
  let before = draft.before;
  try {
    before = step(before);
  } catch (error) {
    if (base) throw error;
  }
  try {
    return { ...draft, base, before, value: step(draft.value) };
  } catch (error) {
    const message = `The draft "${draft.name}" of ${table.name} could not be migrated, and is kept as it was.`;
    onError(new HaversackError('migration', message, { cause: error, model: table.name }));
    return { ...draft, base, before, value: { ...before, ...draft.value } };
  }
}
