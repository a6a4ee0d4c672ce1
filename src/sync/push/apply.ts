import { confirmDelete, confirmWrite, searchForCreate } from '../../record/moves/send.js';
import { remoteVersion, workOf } from '../../record/row.js';
import type { Writer } from '../../store/database/writer.js';
import type { Table } from '../../store/table.js';
import { equal, type JsonObject, type Key, own } from '../../value/json.js';
import { type Context, policyOf } from '../context.js';
import { settleByPolicy } from '../problems/conflicts.js';
import { applyRemote } from '../pull/apply-remote.js';
import { withoutNested } from '../pull/nested.js';
import { remoteRecordOf } from '../pull/remote-record.js';
import { usableKey, validate } from '../pull/validate.js';
import { recency } from '../pull/versions.js';
import type { Outcome } from '../remote.js';
import { rowOfAttempt, withdraw } from './attempt.js';
import { noteWrite, type Ready } from './prepare.js';
import { takeKey } from './take-key.js';

// The last part of a push.

export type Applied =
  /** `mustRead` if the reply did not show what the server holds now. */
  | { readonly kind: 'confirmed'; readonly key: Key; readonly mustRead: boolean }
  /** The reply had no key for the new record, or the attempt had been settled in some other way. */
  | { readonly kind: 'unmatched' }
  /** A create was answered with the record `found`, which an earlier edit of ours has yet to change. It made nothing. */
  | { readonly kind: 'too-early'; readonly found: Key };

/** Takes the server's confirmation. It clears what the attempt sent from the outbox, and only that. */
export async function applyConfirmation(
  writer: Writer,
  context: Context,
  ready: Ready,
  outcome: Extract<Outcome, { kind: 'done' }>,
): Promise<Applied> {
  const { table, key: sentKey, op, attempt } = ready;
  const { spec } = table;
  const { tick } = writer;
  const row = await rowOfAttempt(writer, ready);
  if (!row) return { kind: 'unmatched' };
  noteWrite(writer, table, op);
  if (op === 'delete') {
    writer.put(
      row,
      confirmDelete(spec, row, tick, recency(table, policyOf(context, table), workOf(row)?.base)),
    );
    return { kind: 'confirmed', key: sentKey, mustRead: false };
  }

  const given = usableKey(table, outcome.record) ?? usableKey(table, { [spec.layout.key]: outcome.key });
  const key =
    op === 'update' ? sentKey : (given ?? (spec.layout.keySource === 'client' ? sentKey : undefined));
  if (key === undefined) {
    writer.put(row, searchForCreate(row, 'arrived'));
    return { kind: 'unmatched' };
  }
  const nested: [Table, JsonObject][] = [];
  const record =
    outcome.record && withoutNested(writer.tables, table, outcome.record, (...one) => nested.push(one));
  // If a pull has brought another version while the write was under way, the reply may be the older of the two.
  const isLatest = row.stamp <= attempt.tick || equal(remoteVersion(row), record);
  const isUsable = record && isLatest && isWhole(table, key, record, attempt.sent ?? {});
  const confirmation = { tick, reply: isUsable ? record : undefined, etag: outcome.etag };
  let mustRead = !isUsable;
  if (key === sentKey) writer.put(row, confirmWrite(spec, row, confirmation));
  else {
    const taken = await takeKey(writer, table, row, key, confirmation, record);
    if (taken === 'too-early') {
      await withdraw(writer, ready);
      return { kind: 'too-early', found: key };
    }
    mustRead ||= taken === 'joined';
  }
  await settleByPolicy(writer, context, table, key);
  for (const [target, json] of nested) {
    const related = { ...remoteRecordOf(target, json), nested: true };
    await applyRemote(writer, context, target, [related], { by: 'list', asOf: attempt.tick });
  }
  return { kind: 'confirmed', key, mustRead };
}

/** Some servers answer a write with a status or a few fields, which must not replace the record. */
function isWhole(table: Table, key: Key, record: JsonObject, sent: JsonObject): boolean {
  const hasAllSent = Object.keys(sent).every(
    (name) => sent[name] === null || own(record, name) !== undefined,
  );
  return hasAllSent && usableKey(table, record) === key && !validate(table, record);
}
