import { awaitProof, claimOf, doubtClaim, dropClaim, withoutFalseClaims } from '../../record/moves/claims.js';
import { joinOperations } from '../../record/moves/keys.js';
import { confirmDelete, confirmWrite, searchForCreate } from '../../record/moves/send.js';
import { type Row, remoteVersion, workOf } from '../../record/row.js';
import { bareAnswer, type Refusal } from '../../record/state.js';
import type { Writer } from '../../store/database/writer.js';
import type { Table } from '../../store/table.js';
import { equal, type JsonObject, type Key, own, withFields } from '../../value/json.js';
import { type Context, policyOf } from '../context.js';
import { settleByPolicy } from '../problems/conflicts.js';
import { applyRemote } from '../pull/apply-remote.js';
import { withoutNested } from '../pull/nested.js';
import { remoteRecordOf } from '../pull/remote-record.js';
import { completeReply, noteFields } from '../pull/shapes.js';
import { usableKey, validate } from '../pull/validate.js';
import { recency } from '../pull/versions.js';
import type { Done } from '../remote.js';
import { rowOfAttempt, withdraw } from './attempt.js';
import { noteWrite, type Ready } from './ready.js';
import { takeKey } from './take-key.js';

// The last part of a push.

export type Applied =
  /** `mustRead` if the reply did not show what the server holds now. */
  | { readonly kind: 'confirmed'; readonly key: Key; readonly mustRead: boolean }
  /** The reply had no key for the new record, or the attempt had been settled in some other way. */
  | { readonly kind: 'unmatched' }
  /** The server has only queued it, or its reply may be a refusal. A read or a pull has to decide. */
  | { readonly kind: 'unproven' }
  /** A create was answered with a record that we hold, and has been edited since. It is sent again as it is now. */
  | { readonly kind: 'recheck' }
  /** A create was answered with the record `found`, which an earlier edit of ours has yet to change. It made nothing. */
  | { readonly kind: 'too-early'; readonly found: Key };

/** Takes the server's confirmation. It clears what the attempt sent from the outbox, and only that. */
export async function applyConfirmation(
  writer: Writer,
  context: Context,
  ready: Ready,
  outcome: Done,
): Promise<Applied> {
  const { table, key: sentKey, op, attempt } = ready;
  const { spec } = table;
  const { tick } = writer;
  const row = await rowOfAttempt(writer, ready);
  if (!row) return { kind: 'unmatched' };
  noteWrite(writer, table, op);
  const { status, refusal } = outcome;
  const answer = refusal ?? bareAnswer(status);
  const located = usableKey(table, { [spec.layout.key]: outcome.key });
  const given = usableKey(table, outcome.record) ?? located;
  const isQueued = status === 202;
  if (isQueued || (refusal && (op === 'create' ? given === undefined : op === 'delete'))) {
    // An `id` in a 202 may be a job's, so `Location` goes first: it has been checked to be a record's address.
    const claimedKey = located ?? given;
    const recovery = isQueued ? 'accepted' : 'search';
    writer.put(
      row,
      op === 'create'
        ? searchForCreate(row, recovery, claimedKey)
        : awaitProof(row, answer, Date.now(), table.exemptFields(attempt.sent ?? {})),
    );
    return { kind: 'unproven' };
  }
  if (op === 'delete') {
    writer.put(
      row,
      confirmDelete(
        spec,
        row,
        { tick, answer, at: Date.now() },
        recency(table, policyOf(context, table), workOf(row)?.base),
      ),
    );
    return { kind: 'confirmed', key: sentKey, mustRead: false };
  }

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
  const { isExempt } = table;
  const isDoubted = !!refusal || (!!record && showsOldValues(table, row, record, answer));
  const isUsable =
    record && isLatest && !isDoubted && isWhole(writer, table, key, record, attempt.sent ?? {});
  if (isUsable) noteFields(writer, table, 'write', [record]);
  const confirmation = {
    tick,
    reply: isUsable ? record : undefined,
    etag: outcome.etag,
    answer,
    at: Date.now(),
    isExempt,
  };
  let mustRead = !isUsable;
  if (key === sentKey) writer.put(row, confirmWrite(spec, row, confirmation));
  else {
    const taken = await takeKey(writer, table, row, key, confirmation, record);
    if (taken === 'too-early' || taken === 'saved-since') {
      const unsent = await withdraw(writer, ready);
      if (unsent) writer.put(unsent, joinOperations(spec, unsent));
      return taken === 'too-early' ? { kind: taken, found: key } : { kind: 'recheck' };
    }
    mustRead ||= taken === 'joined';
  }
  const doubted = isDoubted ? await writer.row(table.name, key) : undefined;
  if (doubted?.claim) {
    writer.put(doubted, doubtClaim(spec, doubted));
    // The read that has to prove it follows anyway.
    mustRead = false;
  }
  await settleByPolicy(writer, context, table, key);
  for (const [target, json] of nested) {
    const related = { ...remoteRecordOf(target, json), nested: true };
    await applyRemote(writer, context, target, [related], { by: 'list', asOf: attempt.tick });
  }
  return { kind: 'confirmed', key, mustRead };
}

/** Some servers that do store a write answer with the record as it was, so this alone proves nothing. */
function showsOldValues({ spec, isExempt }: Table, row: Row, record: JsonObject, answer: Refusal): boolean {
  const work = workOf(row);
  const sent = work?.attempt?.sent;
  if (!work || !sent) return false;
  const claim = claimOf(spec, dropClaim(row), work, answer);
  return !equal(withoutFalseClaims(spec, claim, sent, { ...sent, ...record }, isExempt), sent);
}

/** Some servers answer a write with a status or a few fields, which must not replace the record. */
function isWhole(writer: Writer, table: Table, key: Key, record: JsonObject, sent: JsonObject): boolean {
  const hasAllSent = Object.keys(sent).every(
    (name) => sent[name] === null || own(record, name) !== undefined,
  );
  const completed = completeReply(
    writer,
    table,
    undefined,
    'write',
    withFields({}, sent, Object.keys(record)),
    record,
  );
  return hasAllSent && completed === record && usableKey(table, record) === key && !validate(table, record);
}
