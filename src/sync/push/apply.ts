import { freshKey } from '../../draft/origin.js';
import type { Attempt, Row } from '../../store/database/format.js';
import type { Writer } from '../../store/database/writer.js';
import { moveRow, rowWithKey, withKey } from '../../store/keys.js';
import { withConfirmation, withServerVersion } from '../../store/reconcile.js';
import type { Table } from '../../store/table.js';
import { type JsonObject, type Key, own } from '../../value/json.js';
import { type Context, policyOf } from '../context.js';
import { settleByPolicy } from '../problems/conflicts.js';
import { absorb, sightingOf } from '../pull/apply-remote.js';
import { withoutNested } from '../pull/nested.js';
import { judge, usableKey } from '../pull/validate.js';
import { recency } from '../pull/versions.js';
import type { Outcome } from '../remote.js';
import { withTwin } from '../twin.js';

export type Confirmation = Extract<Outcome, { kind: 'done' }>;

/** Where a confirmed record stands now, and whether the reply left its state on the server in doubt. */
export interface Acknowledged {
  readonly key: Key;
  readonly mustRead: boolean;
  /** Nothing of it is left to send. */
  readonly settled: boolean;
}

/** Clears what `attempt` sent, and only that. Gives nothing if the attempt has been settled some other way. */
export async function acknowledge(
  writer: Writer,
  context: Context,
  table: Table,
  sentKey: Key,
  attempt: Attempt,
  outcome: Confirmation,
): Promise<Acknowledged | undefined> {
  const { spec } = table;
  const row = await writer.row(table.name, sentKey);
  const entry = row?.entry;
  if (!row || entry?.attempt?.id !== attempt.id) return undefined;
  const noted = { ...row, stamp: writer.tick, etag: undefined, summary: undefined };
  if (attempt.op === 'delete') {
    const lastVersion = recency(table, policyOf(context, table), entry.base);
    const gone = writer.put(row, {
      ...withServerVersion(spec, noted, null),
      lastVersion,
      refused: undefined,
    });
    return { key: sentKey, mustRead: false, settled: !gone.entry };
  }

  const given = usableKey(table, outcome.record) ?? usableKey(table, { [spec.layout.key]: outcome.key });
  const key =
    attempt.op === 'update' ? sentKey : (given ?? (spec.layout.keySource === 'client' ? sentKey : undefined));
  if (key === undefined) {
    writer.put(row, { ...row, entry: { ...entry, attempt: { ...entry.attempt, arrived: true } } });
    return undefined;
  }
  const related: [Table, JsonObject][] = [];
  const record =
    outcome.record &&
    withoutNested(writer.tables, table, outcome.record, (...nested) => related.push(nested));
  // If the base moved during the attempt, the reply may be the older of the two.
  const usable = record && row.stamp <= attempt.tick && isWhole(table, key, record, attempt.sent ?? {});
  const reply = usable ? record : undefined;
  let mustRead = !reply;
  let stored: Row;
  if (key === sentKey)
    stored = writer.put(row, { ...withConfirmation(spec, noted, reply), etag: reply && outcome.etag });
  else {
    const taken = await takeKey(writer, table, row, key, reply, outcome.etag, attempt.tick);
    stored = taken.row;
    mustRead ||= taken.hadTwin;
  }
  await settleByPolicy(writer, context, table, key);
  for (const [target, nested] of related) {
    await absorb(writer, context, target, [{ ...sightingOf(target, nested), nested: true }], {
      by: 'list',
      asOf: attempt.tick,
    });
  }
  return { key, mustRead, settled: !stored.entry };
}

/** Some servers answer a write with a status or a few fields, which must not replace the record. */
function isWhole(table: Table, key: Key, record: JsonObject, sent: JsonObject): boolean {
  const echoed = Object.keys(sent).every((name) => sent[name] === null || own(record, name) !== undefined);
  return echoed && usableKey(table, record) === key && !judge(table, record);
}

/**
 * Moves a created record to the key that the server has for it. A row that has stood under that key since
 * `sinceTick` is its twin: the same record, pulled meanwhile.
 */
export async function takeKey(
  writer: Writer,
  table: Table,
  row: Row,
  key: Key,
  reply: JsonObject | undefined,
  etag: string | undefined,
  sinceTick: number,
): Promise<{ row: Row; hadTwin: boolean }> {
  const { spec, name: model } = table;
  let occupant = await writer.row(model, key);
  // A deleted record that was known before is another one, whose key the server has used again.
  const twin =
    occupant && occupant.stamp > sinceTick && (occupant.json || occupant.born > sinceTick)
      ? occupant
      : undefined;
  if (occupant && !twin && occupant.json && occupant.entry) occupant = await evict(writer, table, occupant);

  const moved = rowWithKey(table, row, model, row.id[1], key);
  const attempt = moved.entry?.attempt;
  const entry = moved.entry &&
    attempt && { ...moved.entry, attempt: { ...attempt, sent: withKey(table, attempt.sent ?? {}, key) } };
  const next = withConfirmation(
    spec,
    {
      ...moved,
      id: [model, key],
      entry,
      stamp: writer.tick,
      born: 0,
      etag: reply && !twin ? etag : undefined,
    },
    reply,
  );
  const joined = twin ? withTwin(table, next, row.entry, twin, writer.tick) : next;
  return { row: await moveRow(writer, row, occupant, joined), hadTwin: twin !== undefined };
}

/** The server has reused the key of a record that it deleted and that we have edited. The edit becomes a conflict. */
async function evict(writer: Writer, table: Table, row: Row): Promise<Row | undefined> {
  const [model, key] = row.id;
  const spare = freshKey(table);
  if (spare === undefined) return row;
  const moved = rowWithKey(table, withServerVersion(table.spec, row, null), model, key, spare);
  await moveRow(writer, row, undefined, { ...moved, id: [model, spare], stamp: 0 });
  if (row.stableKey !== undefined) writer.putMeta(['alias', model, row.stableKey], spare);
  return writer.row(model, key);
}
