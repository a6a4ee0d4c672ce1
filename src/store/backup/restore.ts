import { configError, HaversackError, invalidRecord } from '../../errors.js';
import { fromFormat1 } from '../../record/format-1.js';
import { importWork, rowFromBackup, ruleOutAsCreate, withLocalFields } from '../../record/moves/import.js';
import { respellReferences } from '../../record/moves/keys.js';
import { mayBeOnServer } from '../../record/rebase.js';
import { localVersions } from '../../record/references.js';
import { lastSeen, type Row, remoteVersion, workOf } from '../../record/row.js';
import { lastOperation } from '../../record/state.js';
import { uuid } from '../../value/ids.js';
import { findFlaw } from '../../value/inspect.js';
import { equal, type Key, own } from '../../value/json.js';
import { removeStrayAliases } from '../clean-up.js';
import type { Meta, MetaId } from '../database/format.js';
import type { Writer } from '../database/writer.js';
import { rowWithCurrentKeys } from '../keys.js';
import type { Store } from '../store.js';
import type { Table } from '../table.js';
import { migrateDraft, migrateRow } from '../upgrade/migrate.js';
import { respellKeys } from '../upgrade/respell-keys.js';
import { registerModel } from '../upgrade/upgrade.js';
import type { Backup, BackupModel, BackupRecord } from './write.js';

/** What `$import` did. */
export interface ImportResult {
  /** How many records it stored. */
  readonly imported: number;
  /** Unsent work in the backup that it left out, because the cache has other work on that record. */
  readonly skipped: readonly { readonly model: string; readonly key: Key }[];
}

/** One record of the backup, beside what the cache holds under its key. */
interface Candidate {
  readonly row: Row;
  readonly cached: Row | undefined;
  /** The backup has creates of this model, and knew this record before it sent any of them. */
  readonly predatesCreates: boolean;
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
    const candidates: Candidate[][] = [];
    for (const [model, saved] of models) candidates.push(await candidatesOf(writer, model, saved));
    const result = await restoreRecords(writer, backup, candidates.flat());
    for (const [model, saved] of models) {
      const table = writer.tables.get(model);
      for (const { name, key, base, before, value, startedNew } of saved.drafts) {
        const draft = { model, name, key, base, before, value, startedNew };
        const migrated = table ? migrateDraft(table, saved.version, draft, store.onError) : draft;
        await addMeta(writer, ['draft', model, name], migrated);
      }
      // The imported records may be old, or deleted by now.
      writer.removeMeta('listing', model);
    }
    await respellKeys(
      writer,
      candidates.flat().map(({ row }) => row.id),
    );
    for (const [model] of models) await removeStrayAliases(writer, model);
    for (const [name, value] of Object.entries(backup.settings))
      await addMeta(writer, ['setting', name], value);
    return result;
  });
}

async function addMeta<Kind extends keyof Meta>(writer: Writer, id: MetaId<Kind>, value: Meta[Kind]) {
  if ((await writer.meta(...id)) === undefined) writer.putMeta(id, value);
}

async function candidatesOf(writer: Writer, model: string, saved: BackupModel): Promise<Candidate[]> {
  const table = writer.tables.get(model);
  const cached = await writer.rows(model, distinctKeys(model, saved.records));
  const creates = saved.records.flatMap((record) => {
    const work = workOf(rowOf(model, table, record));
    return work?.base === null ? [work] : [];
  });
  const firstSent = creates.reduce((first, { attempt }) => Math.min(first, attempt?.tick ?? first), Infinity);
  return saved.records.map((record, index) => {
    // The backup's ticks mean nothing here. A record that may be one of its creates counts as just pulled.
    const mayBeCreate = record.born > firstSent;
    const row = rowOf(model, table, { ...record, born: mayBeCreate ? writer.tick : 0 });
    return {
      row: table ? checkedAndMigrated(table, saved.version, row) : row,
      cached: cached[index],
      predatesCreates: creates.length > 0 && !mayBeCreate,
    };
  });
}

async function restoreRecords(
  writer: Writer,
  backup: Backup,
  candidates: Candidate[],
): Promise<ImportResult> {
  const skipped: { model: string; key: Key }[] = [];
  let imported = 0;
  // In this same database, a row that has changed since the backup has overtaken the work in it.
  const overtakenAfter = backup.database === writer.head.id ? backup.tick : Infinity;
  const old = candidates
    .flatMap(({ row }) => workOf(row)?.operations ?? [])
    .flatMap((one) => [one.position, one.savedAt]);
  const positions = new Map(old.sort((a, b) => a - b).map((position) => [position, writer.nextPosition()]));
  for (const { row, cached, predatesCreates } of candidates) {
    const [model, key] = row.id;
    const table = writer.tables.get(model);
    const work = workOf(row);
    const sentSince = work && !cached?.json && (await writer.meta('alias', model, key)) !== undefined;
    const changedSince = cached && Math.max(cached.rev, cached.stamp) > overtakenAfter;
    if (!sentSince && (!cached || (work && !workOf(cached) && !changedSince))) {
      const current = work && table ? await rowWithCurrentKeys(writer, writer.tables, table, row) : row;
      const arrival = work && { positions, attemptId: uuid(), cached };
      const restored = arrival ? importWork(table?.spec, current, arrival) : current;
      writer.put(
        cached,
        withLocalFields(table?.spec, table?.forStoring(restored) ?? restored, cached?.json, row.json),
      );
      imported++;
    } else if (cached) {
      if (work && workOf(cached) && !equal(row.json, cached.json)) skipped.push({ model, key });
      const filled = changedSince ? cached : withLocalFields(table?.spec, cached, cached.json, row.json);
      const next = predatesCreates ? ruleOutAsCreate(filled) : filled;
      if (next !== cached) writer.put(cached, next);
    }
  }
  return { imported, skipped };
}

function distinctKeys(model: string, records: readonly BackupRecord[]): Key[] {
  const keys = new Set<Key>();
  for (const { key } of records) {
    if (keys.has(key)) throw invalidRecord(model, key, [{ path: '', message: 'The backup holds it twice' }]);
    keys.add(key);
  }
  return [...keys];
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
  { key, json, born, state, entry, stableKey }: BackupRecord,
): Row {
  if (entry)
    return fromFormat1(table?.spec, {
      id: [model, key],
      json,
      born,
      stableKey,
      entry,
      rev: 0,
      stamp: 0,
      ix: [],
    });
  return rowFromBackup([model, key], {
    json,
    born,
    stableKey,
    state: state ?? { kind: 'synced' },
  });
}

function checkedAndMigrated(table: Table, version: number, row: Row): Row {
  const [model, key] = row.id;
  const work = workOf(row);
  const ofWork = work
    ? [...mayBeOnServer(work), lastOperation(work).version, lastSeen(row), remoteVersion(row)]
    : [];
  for (const json of [...localVersions(row), ...ofWork]) {
    const flaw = json && findFlaw(json, table.limits);
    if (flaw) throw table.flawError(flaw, key);
  }
  const migrated = version === table.spec.layout.version ? row : migrateRow(table, version, row);
  if (migrated.json && table.spec.keyOf(migrated.json) !== table.spec.layout.readKey(key)) {
    const message = 'In the backup it is not the key that the record is filed under';
    throw invalidRecord(model, key, [{ path: table.spec.layout.key, message }]);
  }
  return respellReferences(table.spec, migrated);
}
