import { configError, HaversackError, invalidRecord } from '../errors.js';
import type { Backup, BackupModel, BackupRecord } from '../store/backup.js';
import { blankRow, type Entry, isTombstone, type Row, serverVersion } from '../store/format.js';
import { withCurrentKeys } from '../store/keys.js';
import { migrateDraft, migrateRow } from '../store/migrate.js';
import { withServerVersion } from '../store/reconcile.js';
import type { Store } from '../store/store.js';
import type { Table } from '../store/table.js';
import { registerModel } from '../store/upgrade.js';
import type { Writer } from '../store/writer.js';
import { uuid } from '../value/ids.js';
import { findFlaw } from '../value/inspect.js';
import { equal, type Key, own } from '../value/json.js';
import { creationOf } from './attempts.js';

/** What `$import` did. */
export interface ImportResult {
  /** How many records it stored. */
  readonly imported: number;
  /** Unsent work in the backup that it left out, because the cache has other work on that record. */
  readonly skipped: readonly { readonly model: string; readonly key: Key }[];
}

/** Adds a backup to the database, all or nothing. It replaces no unsent work, draft or setting. */
export function restore(store: Store, backup: Backup): Promise<ImportResult> {
  return store.write({ source: 'import', durable: true }, async (writer) => {
    const result = { imported: 0, skipped: [] as { model: string; key: Key }[] };
    const models = Object.entries(backup.models);
    for (const [model, saved] of models) {
      admitModel(writer, model, saved);
      for (const [from, to] of saved.aliases) {
        if ((await writer.meta('alias', model, from)) === undefined)
          writer.putMeta(['alias', model, from], to);
      }
    }
    // In this same database, a row that has changed since the backup has overtaken the work in it.
    const overtakenAfter = backup.database === writer.head.id ? backup.tick : Infinity;
    for (const [model, saved] of models) {
      const table = writer.tables.get(model);
      const records = [...new Map(saved.records.map((record) => [record.key, record])).values()];
      records.sort((a, b) => (a.entry?.queued ?? 0) - (b.entry?.queued ?? 0));
      const present = await writer.rows(
        model,
        records.map(({ key }) => key),
      );
      const hasCreates = records.some(({ entry }) => entry?.base === null);
      for (const [index, record] of records.entries()) {
        const current = present[index];
        const row = rowOf(model, table, saved, record);
        const sentSince =
          row.entry && !current?.json && (await writer.meta('alias', model, record.key)) !== undefined;
        const overtaken =
          current && (current.entry || !row.entry || Math.max(current.rev, current.stamp) > overtakenAfter);
        if (!sentSince && !overtaken) {
          writer.put(current, await withImportedWork(writer, table, row, current));
          result.imported++;
        } else if (row.entry && current?.entry && !equal(row.json, current.json))
          result.skipped.push({ model, key: record.key });
        // What the backup knew already cannot be one of its creates.
        else if (hasCreates && current?.born) writer.put(current, { ...current, born: 0 });
      }
      for (const draft of saved.drafts) {
        if (await writer.meta('draft', model, draft.name)) continue;
        const migrated = table ? migrateDraft(table, saved.version, draft, store.onError) : draft;
        writer.putMeta(['draft', model, draft.name], { ...migrated, model });
      }
      // The imported records may be old, or deleted by now.
      writer.removeMeta('listing', model);
    }
    for (const [name, value] of Object.entries(backup.settings)) {
      if ((await writer.meta('setting', name)) === undefined) writer.putMeta(['setting', name], value);
    }
    return result;
  });
}

function admitModel({ head, tables }: Writer, model: string, { version }: BackupModel): void {
  const stored = own(head.models, model) ?? registerModel(head, model, version, '');
  if (version > stored.version) {
    throw new HaversackError(
      'outdated',
      `The backup holds ${model} at version ${version}, later than this code's. Update, then import it.`,
      { model },
    );
  }
  if (tables.has(model)) return;
  if (version < stored.version)
    throw configError(`The backup's ${model} need migrating. Add that model to \`models\`, then import it.`);
  // Without the model its rows cannot be indexed, so the next cache that has it does that.
  stored.signature = '';
}

function rowOf(
  model: string,
  table: Table | undefined,
  saved: BackupModel,
  { key, json, entry, stableKey, invalid }: BackupRecord,
): Row {
  const row = { ...blankRow(model, key), json, entry, stableKey };
  if (!table) return row;
  const versions = [json, entry?.base].flatMap((version) => (version ? [version] : []));
  const flaw = versions.map((version) => findFlaw(version, table.limits)).find(Boolean);
  if (flaw) throw table.flawError(flaw, key);
  const migrated = saved.version === table.spec.layout.version ? row : migrateRow(table, saved.version, row);
  if (migrated.json && table.spec.keyOf(migrated.json) !== key) {
    throw invalidRecord(model, key, [
      {
        path: table.spec.layout.key,
        message: 'In the backup it is not the key that the record is filed under',
      },
    ]);
  }
  // Under the very same schema a record can fail only by damage. Under another it is kept, as a problem.
  if (migrated.json && !invalid && saved.signature === table.signature) table.check(migrated.json, key);
  return migrated;
}

/** The work in a backup may have been sent since, so none of it goes out unchecked. */
async function withImportedWork(
  writer: Writer,
  table: Table | undefined,
  row: Row,
  current: Row | undefined,
): Promise<Row> {
  const { entry } = row;
  if (!entry) return row;
  const json = row.json && table ? await withCurrentKeys(writer, writer.tables, table, row.json) : row.json;
  const { base, removed, attempt, problem, unconfirmed = [] } = entry;
  const kept: Entry = { base, removed, queued: writer.nextInQueue(), saved: writer.tick };
  const sent = attempt?.sent ?? (json && table ? creationOf(table, json) : json);
  const work: Entry = base
    ? {
        ...kept,
        unconfirmed: [...unconfirmed, attempt?.sent, json && table?.spec.shared(json)].flatMap((version) =>
          version ? [version] : [],
        ),
      }
    : {
        ...kept,
        attempt: { id: uuid(), op: 'create', request: null, sent: sent ?? {}, tick: 0, at: 0 },
        problem: { kind: 'uncertain', candidates: [] },
      };
  const imported = { ...row, json, entry: work, stamp: current?.stamp ?? 0 };
  const known = current ? serverVersion(current) : undefined;
  if (table && current && (known || isTombstone(current)))
    return withServerVersion(table.spec, imported, known ?? null);
  return table && problem?.kind === 'conflict'
    ? withServerVersion(table.spec, imported, problem.theirs)
    : imported;
}
