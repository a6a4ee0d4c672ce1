import type { HaversackError } from '../../errors.js';
import type { Writer } from '../../store/database/writer.js';
import type { Table } from '../../store/table.js';
import type { JsonObject, Key } from '../../value/json.js';
import { type Context, policyOf } from '../context.js';
import { settleByPolicy } from '../problems/conflicts.js';
import { applyRecord } from './apply-record.js';
import type { KnownKeys } from './known-keys.js';
import { withoutNested } from './nested.js';
import { type RemoteRecord, remoteRecordOf } from './remote-record.js';
import { noteFields } from './shapes.js';

/** How the records came, which decides whether they may replace what is stored. */
export interface Delivery {
  /** Only a record's own GET is believed if its version field has gone back. A list may lag, and `ingest` be late. */
  readonly by: 'read' | 'list' | 'ingest';
  /** The tick before the request was sent. Whatever was stored after it may be newer than the reply. */
  readonly asOf: number;
  /** For a list, a digest of its scope. */
  readonly scope?: string;
  /** A write was turned down too, so a record that is missing is not just late on a replica. */
  readonly confirmsAbsence?: boolean;
  /** Whether `inScope` may remove a record. */
  readonly scoped?: boolean;
  /** Of the model that was asked for, if they are still right as this transaction begins. */
  readonly knownKeys?: KnownKeys | undefined;
}

export interface Applied {
  changed: number;
  /** Not stored, because the cache may hold something newer. `isOlder` if the record's own version field says so. */
  readonly outdated: { key: Key; isOlder: boolean }[];
  /** Stored with these declared fields as they were before, since this kind of reply does not carry them. */
  readonly partial: { key: Key; unshown: string[]; isNews: boolean }[];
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
  const applied: Applied = { changed: 0, outdated: [], partial: [], errors: [] };
  const conflicts: [Table, Key][] = [];
  for (const [target, byKey] of sortByModel(writer, table, records)) {
    const all = [...byKey.values()];
    const batches = Array.from({ length: Math.ceil(all.length / BATCH) }, (_, index) =>
      all.slice(index * BATCH, (index + 1) * BATCH),
    );
    const whole = all.map(({ json, nested }) => (nested ? null : json));
    const run = { writer, table: target, policy: policyOf(context, target), delivery, applied };
    if (target === table) noteFields(writer, table, delivery.by, whole, delivery.scope, run.policy);
    const work = batches.map(async (batch) => {
      const keys = batch.map(({ key }) => key);
      const allNew = target === table && delivery.knownKeys?.addAll(keys);
      const rows = await (allNew ? writer.pause() : writer.rows(target.name, keys));
      for (const [index, record] of batch.entries())
        if (applyRecord(run, rows?.[index], record)?.state.kind === 'conflict')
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
