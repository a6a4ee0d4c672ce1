import { type HaversackError, invalidRecord } from '../../errors.js';
import { applyRemoteVersion, forget, noteInvalidRemote, noteReply } from '../../record/moves/remote.js';
import { absentRow } from '../../record/moves/save.js';
import { isDeletedOnServer, type Row, remoteVersion, workOf } from '../../record/row.js';
import type { Writer } from '../../store/database/writer.js';
import type { Table } from '../../store/table.js';
import { equal, type JsonObject, type Key } from '../../value/json.js';
import { valueAt } from '../../value/paths.js';
import { type Context, policyOf } from '../context.js';
import { settleByPolicy } from '../problems/conflicts.js';
import type { Policy } from '../remote.js';
import type { KnownKeys } from './known-keys.js';
import { withoutNested } from './nested.js';
import { type RemoteRecord, remoteRecordOf } from './remote-record.js';
import { validate } from './validate.js';
import { recency } from './versions.js';

/** How the records came, which decides whether they may replace what is stored. */
export interface Delivery {
  /** A record's own GET is always believed. A list may come from a lagging replica, and `ingest` from anywhere. */
  readonly by: 'read' | 'list' | 'ingest';
  /** The tick before the request was sent. Whatever was stored after it may be newer than the reply. */
  readonly asOf: number;
  /** Whether `inScope` may remove a record. */
  readonly scoped?: boolean;
  /** Of the model that was asked for, if they are still right as this transaction begins. */
  readonly knownKeys?: KnownKeys | undefined;
}

export interface Applied {
  changed: number;
  /** Not stored, because the cache may hold something newer. `isOlder` if the record's own version field says so. */
  readonly outdated: { key: Key; isOlder: boolean }[];
  /** Why some records could not be taken in. Each of those is now an 'invalid' problem. */
  readonly errors: HaversackError[];
}

// Each batch is a task of its own, so that a large page never blocks the main thread for long.
const BATCH = 64;

/** Stores what the server said, related records included, and merges unsent work on top. */
export async function applyRemote(
  writer: Writer,
  context: Context,
  table: Table,
  records: readonly RemoteRecord[],
  delivery: Delivery,
): Promise<Applied> {
  const applied: Applied = { changed: 0, outdated: [], errors: [] };
  const conflicts: [Table, Key][] = [];
  for (const [target, byKey] of sortByModel(writer, table, records)) {
    const all = [...byKey.values()];
    const batches = Array.from({ length: Math.ceil(all.length / BATCH) }, (_, index) =>
      all.slice(index * BATCH, (index + 1) * BATCH),
    );
    const run = { writer, table: target, policy: policyOf(context, target), delivery, applied };
    const work = batches.map(async (batch) => {
      const keys = batch.map(({ key }) => key);
      const allNew = target === table && delivery.knownKeys?.addAll(keys);
      const rows = await (allNew ? writer.pause() : writer.rows(target.name, keys));
      for (const [index, record] of batch.entries())
        if (applyOne(run, rows?.[index], record)?.state.kind === 'conflict')
          conflicts.push([target, record.key]);
    });
    await Promise.all(work);
  }
  for (const [target, key] of conflicts) await settleByPolicy(writer, context, target, key);
  return applied;
}

/** Takes the nested records out of their parents. A record that came in its own right beats a nested copy. */
function sortByModel({ tables }: Writer, table: Table, records: readonly RemoteRecord[]) {
  const byTable = new Map([[table, new Map<Key, RemoteRecord>()]]);
  const addNested = (target: Table, json: JsonObject) => {
    const known = byTable.get(target) ?? new Map<Key, RemoteRecord>();
    const record = remoteRecordOf(target, json);
    const earlier = known.get(record.key);
    byTable.set(target, known);
    if (!earlier || earlier.nested)
      known.set(record.key, { ...record, json: record.json && { ...earlier?.json, ...json }, nested: true });
  };
  for (const record of records) {
    const json = record.json && withoutNested(tables, table, record.json, addNested);
    byTable.get(table)?.set(record.key, json === record.json ? record : { ...record, json });
  }
  return byTable;
}

interface Run {
  readonly writer: Writer;
  readonly table: Table;
  readonly policy: Policy | undefined;
  readonly delivery: Delivery;
  readonly applied: Applied;
}

/** Gives the row if a new version was written to it. */
function applyOne(run: Run, row: Row | undefined, record: RemoteRecord): Row | undefined {
  const { writer, table, policy, delivery, applied } = run;
  const { spec } = table;
  const { key, nested } = record;
  const stored = row && remoteVersion(row);
  const known = stored ? spec.withoutLocal(stored) : null;
  const shown = record.json && spec.withoutLocal(nested ? { ...known, ...record.json } : record.json);
  const version = shown && policy?.deletedWhen?.(shown) ? null : shown;
  const same = equal(known, version) && !row?.invalidRemote && !record.keyless;
  const invalid = record.keyless ?? (version && !same ? validate(table, version) : undefined);
  const isOutOfScope =
    delivery.scoped && !nested && !invalid && !workOf(row) && version && policy?.inScope?.(version) === false;
  const summary = record.summary ?? (same ? row?.summary : undefined);
  const etag = record.etag ?? (same ? row?.etag : undefined);
  const nothingNew =
    !version || (etag === row?.etag && summary === row?.summary && row?.state.kind !== 'unread');
  if (same && !isOutOfScope && nothingNew) return undefined;

  if (row) {
    const order = compareRecency(table, policy, row, shown);
    const isOvertaken = row.stamp > delivery.asOf && order <= 0;
    const mayLag = order < 0 || (order === 0 && version && isDeletedOnServer(row));
    if (isOvertaken || (mayLag && (delivery.by !== 'read' || nested))) {
      if (!nested) applied.outdated.push({ key, isOlder: order < 0 });
      return undefined;
    }
  }

  const before = row ?? absentRow(table.name, key);
  const stamp = writer.tick;
  const born = known || workOf(before) || before.invalidRemote ? before.born : stamp;
  if (invalid) {
    const { issues, json } = invalid.version;
    // A nested copy that only lacks fields is an excerpt, not an invalid record.
    if (nested && issues.every(({ path }) => valueAt(version, path.split('.')) === undefined))
      return undefined;
    const named = record.keyless ? undefined : key;
    applied.errors.push(
      invalid.flaw ? table.flawError(invalid.flaw, named) : invalidRecord(table.name, named, issues),
    );
    if (!equal(before.invalidRemote?.json, json))
      writer.put(row, noteInvalidRemote(before, invalid.version, { stamp, born, summary }));
    return undefined;
  }
  if (isOutOfScope) {
    if (!row || (row.state.kind === 'absent' && !row.invalidRemote)) return undefined;
    // A row that aliases lead to is left for the clean-up, which removes them with it.
    if (row.stableKey === undefined) writer.remove(row);
    else writer.put(row, forget(row));
    applied.changed++;
    return undefined;
  }
  applied.changed += Number(!same);
  const lastVersion = version ? undefined : recency(table, policy, shown ?? known);
  const noted = noteReply(before, { stamp, born, etag, summary, lastVersion });
  return writer.put(row, same ? noted : table.forStoring(applyRemoteVersion(spec, noted, version)));
}

/** Above zero if `shown` is newer than what the row knows of the server; zero if they are alike or nothing tells. */
function compareRecency(
  table: Table,
  policy: Policy | undefined,
  row: Row,
  shown: JsonObject | null,
): number {
  const known = remoteVersion(row);
  const theirs = recency(table, policy, shown);
  const ours = known ? recency(table, policy, known) : row.lastVersion;
  return theirs === undefined || ours === undefined ? 0 : theirs - ours;
}
