import { configError, HaversackError, invalidRecord } from '../../errors.js';
import { uuid } from '../../value/ids.js';
import { findFlaw } from '../../value/inspect.js';
import { equal, type JsonObject, type Key, own } from '../../value/json.js';
import {
  blankRow,
  type Entry,
  isTombstone,
  type Meta,
  type MetaId,
  type Row,
  serverVersion,
} from '../database/format.js';
import type { Writer } from '../database/writer.js';
import { withCurrentKeys } from '../keys.js';
import { creationOf } from '../outgoing.js';
import { withServerVersion } from '../reconcile.js';
import type { Store } from '../store.js';
import type { Table } from '../table.js';
import { migrateDraft, migrateRow } from '../upgrade/migrate.js';
import { registerModel } from '../upgrade/upgrade.js';
import type { Backup, BackupModel, BackupRecord } from './write.js';

/** What `$import` did. */
export interface ImportResult {
  /** How many records it stored. */
  readonly imported: number;
  /** Unsent work in the backup that it left out, because the cache has other work on that record. */
  readonly skipped: readonly { readonly model: string; readonly key: Key }[];
}

interface Tally {
  imported: number;
  skipped: { model: string; key: Key }[];
}

/** Adds a backup to the database, all or nothing. It replaces no unsent work, draft or setting. */
export function restore(store: Store, backup: Backup): Promise<ImportResult> {
  return store.write({ source: 'import', durable: true }, async (writer) => {
    const models = Object.entries(backup.models);
    // Aliases first, since any model's records may refer to a replaced key.
    for (const [model, saved] of models) {
      admitModel(writer, model, saved);
      for (const [from, to] of saved.aliases) await addMeta(writer, ['alias', model, from], to);
    }
    // In this same database, a row that has changed since the backup has overtaken the work in it.
    const overtakenAfter = backup.database === writer.head.id ? backup.tick : Infinity;
    const result: Tally = { imported: 0, skipped: [] };
    for (const [model, saved] of models) {
      await restoreRecords(writer, model, saved, overtakenAfter, result);
      const table = writer.tables.get(model);
      for (const { name, key, base, before, value, startedNew } of saved.drafts) {
        const draft = { model, name, key, base, before, value, startedNew };
        const migrated = table ? migrateDraft(table, saved.version, draft, store.onError) : draft;
        await addMeta(writer, ['draft', model, name], migrated);
      }
      // The imported records may be old, or deleted by now.
      writer.removeMeta('listing', model);
    }
    for (const [name, value] of Object.entries(backup.settings))
      await addMeta(writer, ['setting', name], value);
    return result;
  });
}

async function addMeta<Kind extends keyof Meta>(writer: Writer, id: MetaId<Kind>, value: Meta[Kind]) {
  if ((await writer.meta(...id)) === undefined) writer.putMeta(id, value);
}

async function restoreRecords(
  writer: Writer,
  model: string,
  saved: BackupModel,
  overtakenAfter: number,
  result: Tally,
): Promise<void> {
  const table = writer.tables.get(model);
  const records = saved.records.toSorted((a, b) => (a.entry?.queued ?? 0) - (b.entry?.queued ?? 0));
  const present = await writer.rows(model, distinctKeys(model, records));
  const creates = records.flatMap(({ entry }) => (entry?.base === null ? [entry] : []));
  const firstSent = creates.reduce((first, { attempt }) => Math.min(first, attempt?.tick ?? first), Infinity);
  for (const [index, record] of records.entries()) {
    const { key } = record;
    const current = present[index];
    // What the backup knew before any of its creates was sent cannot be one of them.
    const mayBeCreate = record.born > firstSent;
    const row = { ...rowOf(model, table, saved, record), born: mayBeCreate ? writer.tick : 0 };
    const sentSince = row.entry && !current?.json && (await writer.meta('alias', model, key)) !== undefined;
    const changedSince = current && Math.max(current.rev, current.stamp) > overtakenAfter;
    if (!sentSince && (!current || (row.entry && !current.entry && !changedSince))) {
      const restored = await withImportedWork(writer, table, row, current);
      writer.put(current, {
        ...restored,
        json: withLocalFields(table, restored.json, current?.json, row.json),
      });
      result.imported++;
    } else if (current) {
      if (row.entry && current.entry && !equal(row.json, current.json)) result.skipped.push({ model, key });
      const json = changedSince ? current.json : withLocalFields(table, current.json, current.json, row.json);
      const born = creates.length > 0 && !mayBeCreate ? 0 : current.born;
      if (json !== current.json || born !== current.born) writer.put(current, { ...current, json, born });
    }
  }
}

function distinctKeys(model: string, records: readonly BackupRecord[]): Key[] {
  const keys = new Set<Key>();
  for (const { key } of records) {
    if (keys.has(key)) throw invalidRecord(model, key, [{ path: '', message: 'The backup holds it twice' }]);
    keys.add(key);
  }
  return [...keys];
}

/** No server can give local fields back, so each comes from the cache if it has one, and else from the backup. */
function withLocalFields(
  table: Table | undefined,
  json: JsonObject | null,
  cached: JsonObject | null | undefined,
  saved: JsonObject | null,
): JsonObject | null {
  return json && table ? table.spec.withLocal(json, { ...saved, ...cached }) : json;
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
  { key, json, entry, stableKey }: BackupRecord,
): Row {
  const row = { ...blankRow(model, key), json, entry, stableKey };
  if (!table) return row;
  const versions = [json, entry?.base, entry?.attempt?.sent].flatMap((version) => (version ? [version] : []));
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
