import { invalidRecord } from '../../errors.js';
import { checkClaim, claimOfDelete, dropClaim, keptOpen } from '../../record/moves/claims.js';
import {
  applyRemoteVersion,
  forget,
  type Heard,
  noteFullerVersion,
  noteInvalidRemote,
  notePartial,
  noteReply,
} from '../../record/moves/remote.js';
import { absentRow } from '../../record/moves/save.js';
import { type Claim, isDeletedOnServer, type Row, remoteVersion, workOf } from '../../record/row.js';
import type { Table } from '../../store/table.js';
import { warnOnce } from '../../store/warnings.js';
import { changedFields, equal, type JsonObject, own } from '../../value/json.js';
import { valueAt } from '../../value/paths.js';
import type { Policy } from '../remote.js';
import { mayBeLate } from '../round/backoff.js';
import type { Delivery } from './apply-remote.js';
import { type Comparison, compareWithRow, type Run } from './compare.js';
import type { RemoteRecord } from './remote-record.js';
import { listedOnly, outlinesOf } from './shapes.js';
import { type Invalid, validate } from './validate.js';
import { hasMovedOn, recency } from './versions.js';

/** Decides what one record from the server does to its row. Gives the row if a new version was written to it. */
export function applyRecord(run: Run, row: Row | undefined, record: RemoteRecord): Row | undefined {
  const { writer, table, policy, delivery, applied } = run;
  const { key, nested } = record;
  if (record.isRevoked)
    return row && !workOf(row) && row.stamp <= delivery.asOf ? evict(run, row) : undefined;
  // A replica may not have a new record yet, and that must not cost it any work.
  if (!record.json && isJustWritten(row) && row?.state.kind !== 'synced' && !delivery.confirmsAbsence)
    return undefined;

  const comparison = compareWithRow(run, row, record);
  const { known, shown, version, same, unshown, completesRow } = comparison;
  const invalid = record.keyless ?? (version && !same ? validate(table, version) : undefined);
  const isOutOfScope =
    delivery.scoped && !nested && !invalid && !workOf(row) && version && policy?.inScope?.(version) === false;
  const summary = record.summary ?? (same ? row?.summary : undefined);
  const etag = record.etag ?? (same ? row?.etag : undefined);
  if (unshown.length > 0) applied.partial.push({ key, unshown, isNews: !same || !!row?.claim });
  const nothingNew =
    !version || (etag === row?.etag && summary === row?.summary && row?.state.kind !== 'unread');
  if (same && nothingNew && !isOutOfScope && !completesRow && !(row?.claim && version)) {
    // A record that is marked as deleted proves our delete.
    if (row?.claim && shown) writer.put(row, dropClaim(row));
    return undefined;
  }
  // A read that leaves fields out may hide the fault of an invalid version, or tell no more than the read before it did.
  const isRepeat = same && row?.isPartial && etag === row.etag && row.state.kind !== 'unproven';
  if (delivery.by === 'read' && unshown.length > 0 && ((known && row?.invalidRemote) || isRepeat))
    return undefined;

  const order = row ? compareRecency(table, policy, row, shown) : 0;
  if (row && mayBeOutdated(delivery, row, record, comparison, order)) {
    if (!nested && (!same || completesRow)) applied.outdated.push({ key, isOlder: order < 0 });
    return undefined;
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
  const [checked, claim] = holdAgainstClaim(run, before, record, comparison, order);
  if (isOutOfScope && !workOf(checked)) return row && evict(run, row);
  applied.changed += Number(!same);
  // A record whose delete has not shown is the old one, and so no create's pulled copy.
  const heard = { stamp, born: workOf(checked) ? before.born : born, etag, summary, claim };
  return writer.put(row, withVersion(run, checked, comparison, heard));
}

/** Its create or delete was confirmed so lately that a replica may not show it. */
function isJustWritten(row: Row | undefined): boolean {
  return !!row?.claim?.at && mayBeLate(row.claim.at);
}

/** Whether the row may hold something newer. `order` is from `compareRecency`. */
function mayBeOutdated(
  { by, asOf }: Delivery,
  row: Row,
  { nested }: RemoteRecord,
  { version }: Comparison,
  order: number,
) {
  if (order > 0) return false;
  if (row.stamp > asOf) return true;
  // A record's own GET has the last word, unless it shows a record that we have just deleted, as it was even earlier.
  if (by === 'read' && !nested) return order < 0 && row.claim?.deleted && isJustWritten(row);
  // If only a 404 has said that a record is gone, another read would say the same. The list is then the better witness.
  const isListBelieved = by === 'list' && !nested && row.claim?.answer.status === 404;
  return order < 0 || (version && isDeletedOnServer(row) && !isListBelieved);
}

/** The row, with whatever the server does not show of our last write as unsent work again; and the claim that stays open. */
function holdAgainstClaim(
  { writer, table }: Run,
  row: Row,
  { nested }: RemoteRecord,
  { known, shown, version, unshown }: Comparison,
  order: number,
): [Row, Claim | undefined] {
  const { claim } = row;
  const work = workOf(row);
  if (!shown && claim?.at && !claim.deleted)
    warnOnce(
      writer.tables,
      `A new record of ${table.name} has gone before any read showed it. The server may not have stored it.`,
    );
  // This ends our own delete. A list may yet show that the record is still there.
  if (!version && work && !row.json)
    return [row, claimOfDelete(table.spec, work, work.kind === 'unproven' ? work.answer : undefined)];
  // An old value in a version that is newer than our write's reply is somebody's edit, and no sign of a false claim.
  if (!claim || !version || (claim.wasEchoed && known && (order > 0 || hasMovedOn(table, known, version))))
    return [row, undefined];
  const isOpen = nested || claim.replaced.some((old) => unshown.some((field) => Object.hasOwn(old, field)));
  return [checkClaim(table.spec, row, version, table.isExempt), isOpen ? keptOpen(claim) : undefined];
}

/** The row with the server's version taken in, and any unsent work merged on top. */
function withVersion(run: Run, row: Row, comparison: Comparison, heard: Heard): Row {
  const { table, policy, delivery } = run;
  const { known, shown, version, same, kept, unshown, completesRow } = comparison;
  const isRead = delivery.by === 'read';
  const isFuller = !same && known && version && onlyShowsMore(run, known, version);
  const noted = noteReply(isFuller ? noteFullerVersion(row, version) : row, {
    ...heard,
    lastVersion: version ? undefined : recency(table, policy, shown ?? known),
    isPartial: completesRow || (isRead && unshown.length === 0) ? undefined : row.isPartial,
  });
  const isSettled = same && noted.state.kind !== 'unproven';
  const next = isSettled ? noted : table.forStoring(applyRemoteVersion(table.spec, noted, version));
  const isPartial = isRead && (known ? kept : unshown).length > 0 && (next.claim || (!same && !isFuller));
  return isPartial ? notePartial(next) : next;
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
