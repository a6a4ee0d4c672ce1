import { invalidRecord } from '../../errors.js';
import { checkClaim, claimOfDelete, dropClaim, keptOpen } from '../../record/moves/claims.js';
import {
  applyRemoteVersion,
  forget,
  noteFullerVersion,
  noteInvalidRemote,
  notePartial,
  noteReply,
} from '../../record/moves/remote.js';
import { absentRow } from '../../record/moves/save.js';
import { isDeletedOnServer, type Row, remoteVersion, workOf } from '../../record/row.js';
import type { Writer } from '../../store/database/writer.js';
import type { Table } from '../../store/table.js';
import { warnOnce } from '../../store/warnings.js';
import { changedFields, equal, type JsonObject, own } from '../../value/json.js';
import { valueAt } from '../../value/paths.js';
import type { Policy } from '../remote.js';
import { mayBeLate } from '../round/backoff.js';
import type { Applied, Delivery } from './apply-remote.js';
import type { RemoteRecord } from './remote-record.js';
import { completeReply, listedOnly, outlinesOf } from './shapes.js';
import { type Invalid, validate } from './validate.js';
import { hasMovedOn, recency } from './versions.js';

interface Run {
  readonly writer: Writer;
  readonly table: Table;
  readonly policy: Policy | undefined;
  readonly delivery: Delivery;
  readonly applied: Applied;
}

/** Decides what one record from the server does to its row. Gives the row if a new version was written to it. */
export function applyRecord(run: Run, row: Row | undefined, record: RemoteRecord): Row | undefined {
  const { writer, table, policy, delivery, applied } = run;
  const { spec } = table;
  const { key, nested } = record;
  if (record.isRevoked)
    return row && !workOf(row) && row.stamp <= delivery.asOf ? evict(run, row) : undefined;
  const claim = row?.claim;
  // A replica may not have a new record yet, and that must not cost it any work.
  const isRecent = row && claim?.at && mayBeLate(claim.at);
  if (!record.json && isRecent && row.state.kind !== 'synced' && !delivery.confirmsAbsence) return undefined;

  const stored = row && remoteVersion(row);
  const known = stored ? spec.withoutLocal(stored) : null;
  const { shown, kept } = wholeRecord(run, known, record);
  const version = shown && policy?.deletedWhen?.(shown) ? null : shown;
  const same = equal(known, version) && !row?.invalidRemote && !record.keyless;
  const invalid = record.keyless ?? (version && !same ? validate(table, version) : undefined);
  const isOutOfScope =
    delivery.scoped && !nested && !invalid && !workOf(row) && version && policy?.inScope?.(version) === false;
  const summary = record.summary ?? (same ? row?.summary : undefined);
  const etag = record.etag ?? (same ? row?.etag : undefined);
  // If the list has shown the record as it is, what that lacked is not there.
  const mayLackMore = delivery.by === 'read' && shown && (!same || row?.isPartial);
  const unshown = mayLackMore ? [...kept, ...listedOnly(writer, table, shown)] : kept;
  if (unshown.length > 0) applied.partial.push({ key, unshown, isNews: !same || !!claim });
  const nothingNew =
    !version || (etag === row?.etag && summary === row?.summary && row?.state.kind !== 'unread');
  const completesRow = row?.isPartial && delivery.by === 'list' && !nested;
  if (same && !isOutOfScope && nothingNew && !(claim && shown) && !completesRow) return undefined;
  // A read that leaves fields out may hide the fault of an invalid version, or tell no more than the read before it did.
  const isRepeat = same && row?.isPartial && etag === row.etag && row.state.kind !== 'unproven';
  if (delivery.by === 'read' && unshown.length > 0 && ((known && row?.invalidRemote) || isRepeat))
    return undefined;

  const order = row ? compareRecency(table, policy, row, shown) : 0;
  if (row) {
    const isOvertaken = row.stamp > delivery.asOf && order <= 0;
    // If only a 404 has said that a record is gone, another read would say the same. The list is then the better witness.
    const isListBelieved = delivery.by === 'list' && !nested && claim?.answer.status === 404;
    const mayLag = order < 0 || (order === 0 && version && isDeletedOnServer(row) && !isListBelieved);
    if (
      isOvertaken ||
      (mayLag && (delivery.by !== 'read' || nested || (isRecent && claim.deleted && order < 0)))
    ) {
      if (!nested && (!same || completesRow)) applied.outdated.push({ key, isOlder: order < 0 });
      return undefined;
    }
  }

  const before = row ?? absentRow(table.name, key);
  const stamp = writer.tick;
  const born = known || workOf(before) || before.invalidRemote ? before.born : stamp;
  if (invalid) {
    // A nested copy that only lacks fields is an excerpt, not an invalid record.
    const isExcerpt =
      nested && invalid.version.issues.every(({ path }) => valueAt(version, path.split('.')) === undefined);
    if (!isExcerpt) storeInvalid(run, row, record, invalid, { stamp, born, summary });
    return undefined;
  }

  // An old value in a version that is newer than our write's reply is somebody's edit, and no sign of a false claim.
  const isLater = claim?.wasEchoed && known && version && (order > 0 || hasMovedOn(table, known, version));
  let checked = version && !isLater ? checkClaim(spec, before, version, table.isExempt) : dropClaim(before);
  if (isOutOfScope && !workOf(checked)) return row && evict(run, row);
  const isFuller = !same && known && version && onlyShowsMore(run, known, version);
  if (isFuller) checked = noteFullerVersion(checked, version);
  if (!shown && claim?.at && !claim.deleted)
    warnOnce(
      writer.tables,
      `A new record of ${table.name} has gone before any read showed it. The server may not have stored it.`,
    );
  applied.changed += Number(!same);
  const lastVersion = version ? undefined : recency(table, policy, shown ?? known);
  const work = workOf(checked);
  const ofDelete =
    !version && work && !checked.json
      ? claimOfDelete(spec, work, work.kind === 'unproven' ? work.answer : undefined)
      : undefined;
  const isClaimOpen =
    nested || claim?.replaced.some((old) => unshown.some((field) => Object.hasOwn(old, field)));
  const noted = noteReply(checked, {
    stamp,
    // A record whose delete has not shown is the old one, and so no create's pulled copy.
    born: work ? before.born : born,
    etag,
    summary,
    lastVersion,
    claim: claim && isClaimOpen && !isLater ? keptOpen(claim) : ofDelete,
    isPartial:
      completesRow || (delivery.by === 'read' && unshown.length === 0) ? undefined : before.isPartial,
  });
  const isSettled = same && noted.state.kind !== 'unproven';
  const next = isSettled ? noted : table.forStoring(applyRemoteVersion(spec, noted, version));
  const isPartial =
    delivery.by === 'read' && (known ? kept : unshown).length > 0 && (next.claim || (!same && !isFuller));
  return writer.put(row, isPartial ? notePartial(next) : next);
}

/** The record as far as it is known, and the declared fields in which that rests on an earlier reply. */
function wholeRecord(
  { writer, table, policy, delivery }: Run,
  known: JsonObject | null,
  { json, nested }: RemoteRecord,
) {
  const { spec } = table;
  const given = json && spec.withoutLocal(nested ? { ...known, ...json } : json);
  if (!given || nested) return { shown: given, kept: [] };
  const shown =
    known && !equal(known, given) ? completeReply(writer, table, policy, delivery.by, known, given) : given;
  const kept = shown === given ? [] : changedFields(given, shown).filter((name) => spec.root.field(name));
  return { shown, kept };
}

/** Whether a version differs from the known one only by fields that one kind of reply has and another lacks. */
function onlyShowsMore({ writer, table }: Run, known: JsonObject, version: JsonObject): boolean {
  const { list = {} } = outlinesOf(writer, table);
  return changedFields(known, version).every(
    (name) =>
      own(known, name) === undefined && (!own(list, name) || listedOnly(writer, table, known).includes(name)),
  );
}

function storeInvalid(
  { writer, table, applied }: Run,
  row: Row | undefined,
  { key, keyless }: RemoteRecord,
  { flaw, version }: Invalid,
  heard: Parameters<typeof noteInvalidRemote>[2],
): void {
  const named = keyless ? undefined : key;
  applied.errors.push(flaw ? table.flawError(flaw, named) : invalidRecord(table.name, named, version.issues));
  if (!equal(row?.invalidRemote?.json, version.json))
    writer.put(row, noteInvalidRemote(row ?? absentRow(table.name, key), version, heard));
}

/** Takes a record out of the cache that the server may still have. */
function evict({ writer, applied }: Run, row: Row): undefined {
  if (row.state.kind === 'absent' && !row.invalidRemote) return;
  // A row that aliases lead to is left for the clean-up, which removes them with it.
  if (row.stableKey === undefined) writer.remove(row);
  else writer.put(row, forget(row));
  applied.changed++;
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
