import { type HaversackError, invalidRecord } from '../../errors.js';
import { blankRow, isTombstone, type Row, serverVersion } from '../../store/database/format.js';
import type { Writer } from '../../store/database/writer.js';
import { withServerVersion } from '../../store/reconcile.js';
import type { Table } from '../../store/table.js';
import { equal, type JsonObject, type Key } from '../../value/json.js';
import { valueAt } from '../../value/paths.js';
import { type Context, policyOf } from '../context.js';
import { settleByPolicy } from '../problems/conflicts.js';
import type { Policy } from '../remote.js';
import type { Census } from './known-keys.js';
import { withoutNested } from './nested.js';
import { judge, standInKey, usableKey, type Verdict } from './validate.js';
import { recency } from './versions.js';

/** What the server said of one record. */
export interface Sighting {
  readonly key: Key;
  /** Null if the server does not have it, or if it is no record at all. */
  readonly record: JsonObject | null;
  readonly etag?: string | undefined;
  readonly summary?: string | undefined;
  /** It was nested in another record, and so may hold only some fields. */
  readonly nested?: boolean;
  readonly verdict?: Verdict | undefined;
}

/** How the sightings came, which decides whether they may replace what is stored. */
export interface Provenance {
  /** A record's own GET is the last word; lists may come from lagging caches, and `ingest` from anywhere. */
  readonly by: 'read' | 'list' | 'ingest';
  /** The tick before the request was sent. Whatever was stored after it may be newer than the reply. */
  readonly asOf: number;
  /** Whether `inScope` may remove a record. */
  readonly scoped?: boolean;
  /** Of the model that was asked for, if it holds as this transaction begins. */
  readonly census?: Census | undefined;
}

export interface Absorbed {
  changed: number;
  /** Left as they were, since the reply may be older. `older` if the record's own version field says so. */
  readonly doubtful: { key: Key; older: boolean }[];
  readonly refusals: HaversackError[];
}

// Each batch is a task of its own, so that a large page never blocks the main thread for long.
const BATCH = 64;

export function sightingOf(table: Table, record: unknown): Sighting {
  const key = usableKey(table, record);
  // `judge` checks that it is JSON before anything is stored.
  if (key !== undefined) return { key, record: record as JsonObject };
  const issues = [{ path: table.spec.layout.key, message: 'The key is missing' }];
  const verdict = judge(table, record) ?? { refused: { json: null, issues } };
  return { key: standInKey(verdict), record: null, verdict };
}

/** Stores what the server said, related records included, under whatever local work there is. */
export async function absorb(
  writer: Writer,
  context: Context,
  table: Table,
  sightings: readonly Sighting[],
  from: Provenance,
): Promise<Absorbed> {
  const byTable = new Map([[table, new Map<Key, Sighting>()]]);
  const file = (target: Table, record: JsonObject) => {
    const known = byTable.get(target) ?? new Map<Key, Sighting>();
    const sighting = sightingOf(target, record);
    const earlier = known.get(sighting.key);
    byTable.set(target, known);
    if (!earlier || earlier.nested)
      known.set(sighting.key, {
        ...sighting,
        record: sighting.record && { ...earlier?.record, ...record },
        nested: true,
      });
  };
  for (const sighting of sightings) {
    const record = sighting.record && withoutNested(writer.tables, table, sighting.record, file);
    byTable.get(table)?.set(sighting.key, record === sighting.record ? sighting : { ...sighting, record });
  }

  const result: Absorbed = { changed: 0, doubtful: [], refusals: [] };
  const conflicts: [Table, Key][] = [];
  for (const [target, known] of byTable) {
    const all = [...known.values()];
    const batches = Array.from({ length: Math.ceil(all.length / BATCH) }, (_, index) =>
      all.slice(index * BATCH, (index + 1) * BATCH),
    );
    const work = batches.map(async (batch) => {
      const keys = batch.map(({ key }) => key);
      const allNew = target === table && from.census?.enter(keys);
      const rows = await (allNew ? writer.pause() : writer.rows(target.name, keys));
      for (const [index, sighting] of batch.entries()) {
        const row = take(writer, context, target, rows?.[index], sighting, from, result);
        if (row?.entry?.problem?.kind === 'conflict') conflicts.push([target, sighting.key]);
      }
    });
    await Promise.all(work);
  }
  for (const [target, key] of conflicts) await settleByPolicy(writer, context, target, key);
  return result;
}

/** Above zero if `seen` is newer than what the row knows of the server; zero if they are alike or nothing tells. */
function compareRecency(table: Table, policy: Policy | undefined, row: Row, seen: JsonObject | null): number {
  const known = serverVersion(row);
  const theirs = recency(table, policy, seen);
  const ours = known ? recency(table, policy, known) : row.lastVersion;
  return theirs === undefined || ours === undefined ? 0 : theirs - ours;
}

/** Gives the row if it was written. */
function take(
  writer: Writer,
  context: Context,
  table: Table,
  row: Row | undefined,
  sighting: Sighting,
  from: Provenance,
  result: Absorbed,
): Row | undefined {
  const { spec } = table;
  const { key, nested } = sighting;
  const policy = policyOf(context, table);
  const stored = row && serverVersion(row);
  const known = stored ? spec.shared(stored) : null;
  const seen = sighting.record && spec.shared(nested ? { ...known, ...sighting.record } : sighting.record);
  const record = seen && policy?.deletedWhen?.(seen) ? null : seen;
  const same = equal(known, record) && !row?.refused && !sighting.verdict;
  const verdict = sighting.verdict ?? (record && !same ? judge(table, record) : undefined);
  const outOfScope =
    from.scoped && !nested && !verdict && !row?.entry && record && policy?.inScope?.(record) === false;
  const summary = sighting.summary ?? (same ? row?.summary : undefined);
  const etag = sighting.etag ?? (same ? row?.etag : undefined);
  const nothingNew = !record || (etag === row?.etag && summary === row?.summary && !row?.unread);
  if (same && !outOfScope && nothingNew) return undefined;

  if (row) {
    const order = compareRecency(table, policy, row, seen);
    const overtaken = row.stamp > from.asOf && order <= 0;
    const lastWord = from.by === 'read' && !nested;
    const mayLag = order < 0 || (order === 0 && record && isTombstone(row));
    if (overtaken || (mayLag && !lastWord)) {
      if (!nested) result.doubtful.push({ key, older: order < 0 });
      return undefined;
    }
  }

  const before = row ?? blankRow(table.name, key);
  const born = known || before.entry || before.refused ? before.born : writer.tick;
  if (verdict) {
    const { refused, flaw } = verdict;
    const partial =
      nested && refused.issues.every(({ path }) => valueAt(record, path.split('.')) === undefined);
    if (partial) return undefined;
    const named = sighting.verdict ? undefined : key;
    result.refusals.push(
      flaw ? table.flawError(flaw, named) : invalidRecord(table.name, named, refused.issues),
    );
    if (!equal(before.refused?.json, refused.json))
      writer.put(row, { ...before, refused, born, summary, stamp: writer.tick });
    return undefined;
  }
  if (outOfScope) {
    if (row) writer.remove(row);
    result.changed += Number(!!row);
    return undefined;
  }
  result.changed += Number(!same);
  const lastVersion = record ? undefined : recency(table, policy, seen ?? known);
  const noted = {
    ...before,
    refused: undefined,
    abandoned: undefined,
    unread: undefined,
    born,
    etag,
    summary,
    lastVersion,
    stamp: writer.tick,
  };
  return writer.put(row, same ? noted : withServerVersion(spec, noted, record));
}
