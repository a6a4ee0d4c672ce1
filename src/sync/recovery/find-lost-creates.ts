import { markUncertain, reject } from '../../record/moves/problems.js';
import { searchForCreate, wasAnswered } from '../../record/moves/send.js';
import { isUnconfirmedCreate, type Row, remoteVersion, workOf } from '../../record/row.js';
import type { CreateAttempt, Refusal } from '../../record/state.js';
import type { Writer } from '../../store/database/writer.js';
import type { Table } from '../../store/table.js';
import { equal, type Key } from '../../value/json.js';
import { settleByPolicy } from '../problems/conflicts.js';
import type { Listings } from '../pull/pull-models.js';
import { readRecords } from '../pull/read-records.js';
import { rowOfAttempt, withdraw } from '../push/attempt.js';
import { adopt } from '../push/take-key.js';
import { isExpired, mayBeLate } from '../round/backoff.js';
import { inPool } from '../round/pool.js';
import { type PhaseResult, sumOf } from '../round/result.js';
import type { Round } from '../round/round.js';
import { mayBeCopyOf, resembles } from './likeness.js';
import { isRepeatable } from './repeat.js';

/** A create that was sent and never answered. */
interface LostCreate {
  readonly table: Table;
  readonly key: Key;
  readonly attempt: CreateAttempt;
  /** The pulled records that it may have made. */
  readonly candidates: Key[];
}

interface Evidence {
  /** A listing that began after the attempt has been taken in whole. */
  readonly isListed: boolean;
  /** The record has a client's key, and the server has just answered a read of that key. */
  readonly isAskedByKey: boolean;
  readonly refusal: Refusal | undefined;
}

/**
 * The phase after a pull. Each lost create that cannot be repeated is looked for among the pulled records. It is then
 * adopted, queued again if it surely did not arrive, or left to the user as `uncertain`.
 */
export async function findLostCreates(
  round: Round,
  listings: Listings,
  refusedRepeats: ReadonlyMap<string, Refusal>,
): Promise<PhaseResult> {
  let result = sumOf();
  // Adopting a parent gives its children their real references, by which they may then be found too.
  for (let adoptedAny = true; adoptedAny; ) {
    adoptedAny = false;
    for (const table of round.store.tables.values()) {
      const hasClientKeys = table.spec.layout.keySource === 'client';
      // For a model that is never listed, there is no more to be learnt by waiting.
      const listing = round.endpoint(table).policy.pull
        ? listings.get(table)
        : { tick: Infinity, complete: true };
      const lost = listing || hasClientKeys ? await lostCreatesOf(round, table) : [];
      const evidence = new Map<LostCreate, Evidence>();
      await inPool(lost, round.connection.parallel, async (create) => {
        const { key, attempt } = create;
        const refusal = refusedRepeats.get(attempt.id);
        if (!refusal && isRepeatable(round, table, attempt)) return;
        // If the server has a record under this key, taking it in settles the create.
        const asked = hasClientKeys ? key : attempt.claimedKey;
        const read =
          asked === undefined
            ? undefined
            : await readRecords(round, table, [{ key: asked }], { needsAll: true, scoped: !hasClientKeys });
        result = sumOf(result, read ?? {});
        const isAskedByKey = hasClientKeys && read?.unanswered.length === 0;
        const since = listing && listing.tick >= attempt.tick ? listing : undefined;
        if (since || isAskedByKey)
          evidence.set(create, { isListed: !!since?.complete, isAskedByKey, refusal });
      });
      if (evidence.size === 0) continue;
      const claims = await findCandidates(round, table, lost);
      for (const [create, found] of evidence) {
        const isContested = create.candidates.some((key) => claims.get(key) !== 1);
        adoptedAny =
          (await round.write((writer) => decide(writer, round, create, found, isContested))) || adoptedAny;
      }
    }
  }
  return result;
}

async function lostCreatesOf(round: Round, table: Table): Promise<LostCreate[]> {
  const queue = await round.outbox.current();
  const keys = [...queue.inState('create-sent', table.name), ...queue.inState('uncertain', table.name)].map(
    ({ key }) => key,
  );
  const rows = keys.length > 0 ? await round.store.quickRead((reader) => reader.rows(table.name, keys)) : [];
  return rows.flatMap((row) => {
    const work = workOf(row);
    return row && work?.kind === 'create-sent'
      ? [{ table, key: row.id[1], attempt: work.attempt, candidates: [] }]
      : [];
  });
}

/** Fills in each create's candidates. Gives, for each candidate, how many creates it may have come from. */
function findCandidates(round: Round, table: Table, lost: readonly LostCreate[]): Promise<Map<Key, number>> {
  return round.store.quickRead(async (reader) => {
    const claims = new Map<Key, number>();
    for (const { candidates } of lost) candidates.length = 0;
    const firstSent = lost.reduce((first, { attempt }) => Math.min(first, attempt.tick), Infinity);
    for await (const rows of reader.rowsOf(table.name)) {
      for (const row of rows.filter(({ born }) => born > firstSent)) {
        const makers = lost.filter(({ attempt }) => mayBeCopyOf(round, table, row, attempt));
        for (const { candidates } of makers) candidates.push(row.id[1]);
        if (makers.length > 0) claims.set(row.id[1], makers.length);
      }
    }
    return claims;
  });
}

/** True if the create was found and adopted. */
async function decide(
  writer: Writer,
  round: Round,
  create: LostCreate,
  { isListed, isAskedByKey, refusal }: Evidence,
  isContested: boolean,
): Promise<boolean> {
  const { table, attempt, candidates } = create;
  const row = await rowOfAttempt(writer, create);
  if (!row || !isUnconfirmedCreate(row)) return false;
  const { policy } = round.endpoint(table);
  const isClaimed = attempt.claimedKey !== undefined && candidates.includes(attempt.claimedKey);
  const [match, ...others] = isClaimed ? [attempt.claimedKey] : candidates;
  // If the server has confirmed the create, its record is among the candidates, and a sole one must be it.
  const mayBeOlder = attempt.beforeFirstListing && attempt.recovery !== 'arrived';
  const isSure = isClaimed || (isListed && others.length === 0 && !isContested && !mayBeOlder);
  const isSole = isSure && match !== undefined;
  const copy = isSole ? await writer.row(table.name, match) : undefined;
  if (copy && remoteVersion(copy) && copy.born > attempt.tick) {
    await adopt(writer, table, row, copy);
    await settleByPolicy(writer, round, table, copy.id[1]);
    return true;
  }
  if (attempt.recovery === 'accepted' && !isExpired(attempt.at, policy.acceptedTtlMs)) return false;
  const isAbsent = (isListed || isAskedByKey) && candidates.length === 0;
  const isResent = isAbsent && mayResend(round, table, attempt, isAskedByKey);
  // A replica may lag. Sending it again as it was does no harm then. Dropping it, or sending another version, would.
  if (isResent && isAskedByKey && !refusal && mayBeLate(attempt.at)) {
    const isSavedSince = workOf(row)?.operations.some(({ savedAt }) => savedAt > attempt.tick);
    if (!isSavedSince && row.state.kind !== 'uncertain') writer.put(row, searchForCreate(row, 'resend'));
  } else if (isResent || (isAbsent && refusal)) {
    const unsent = await withdraw(writer, create);
    if (unsent && refusal) rejectUnlessSavedSince(writer, table, unsent, attempt, refusal);
  } else if (row.state.kind !== 'uncertain' || !equal([...row.state.candidates], candidates))
    writer.put(row, markUncertain(row, candidates));
  return false;
}

function rejectUnlessSavedSince(
  writer: Writer,
  { spec }: Table,
  row: Row,
  attempt: CreateAttempt,
  refusal: Refusal,
): void {
  const savedAt = workOf(row)?.operations[0].savedAt;
  if (savedAt !== undefined && savedAt < attempt.tick) writer.put(row, reject(spec, row, savedAt, refusal));
}

/** Whether a create that was not found may be sent again without asking the user. */
function mayResend(round: Round, table: Table, attempt: CreateAttempt, isAskedByKey: boolean): boolean {
  const { request, sent, at } = attempt;
  if (wasAnswered(attempt) || request === null) return false;
  // The server cannot hold one key twice.
  if (isAskedByKey) return true;
  const { matchOn, resendAfterMs, pull, inScope } = round.endpoint(table).policy;
  const wouldBeFound = matchOn && pull && resembles(table, matchOn, sent, sent) && inScope?.(sent) !== false;
  return !!wouldBeFound && resendAfterMs !== undefined && Date.now() - at >= resendAfterMs;
}
