import { type Attempt, isUnsentCreate, type Row, serverVersion } from '../../store/database/format.js';
import { startingWith } from '../../store/database/reader.js';
import type { Table } from '../../store/table.js';
import { equal, isPlain, type Json, type JsonObject, type Key, omit } from '../../value/json.js';
import { valueAt } from '../../value/paths.js';
import { covers } from '../../value/shape.js';
import { settleByPolicy } from '../problems/conflicts.js';
import { verify } from '../pull/read-records.js';
import { takeKey } from '../push/apply.js';
import { isRepeatable, rejection, withdraw } from '../push/prepare.js';
import { inPool } from '../round/pool.js';
import type { Round } from '../round/round.js';

/** A create that may have reached the server. */
interface Doubt {
  readonly key: Key;
  readonly attempt: Attempt;
  readonly candidates: Key[];
}

interface Evidence {
  /** Every record that a listing could show has been taken in. */
  readonly complete: boolean;
  readonly askedByKey: boolean;
}

/** Whether a server's record could be what was sent. */
function resembles(
  table: Table,
  matchOn: readonly string[] | undefined,
  record: JsonObject,
  sent: JsonObject,
): boolean {
  const { spec } = table;
  if (!matchOn) return covers(record, omit(sent, [spec.layout.key]), spec.root);
  return matchOn.every((path) => {
    const steps = path.split('.');
    // Parts of JSON are JSON.
    const [theirs, ours] = [valueAt(record, steps), valueAt(sent, steps)] as (Json | undefined)[];
    return ours != null && covers(theirs, ours, spec.root.reach(steps)?.node);
  });
}

async function findCandidates(round: Round, table: Table, doubts: readonly Doubt[]): Promise<void> {
  await round.store.glance(async (reader) => {
    for (const { candidates } of doubts) candidates.length = 0;
    for await (const rows of reader.batches(startingWith([table.name], 'rows'))) {
      for (const row of rows) {
        for (const { attempt, candidates } of doubts)
          if (mayComeFrom(round, table, row, attempt)) candidates.push(row.id[1]);
      }
    }
  });
}

/** Whether a row that came from the server after a create was frozen could be that create's record. */
export function mayComeFrom(round: Round, table: Table, row: Row, attempt: Attempt): boolean {
  const record = serverVersion(row) ?? row.refused?.json;
  return (
    row.born > attempt.tick &&
    isPlain(record) &&
    resembles(table, round.endpoint(table).policy.matchOn, record, attempt.sent ?? {})
  );
}

/** Looks for the creates whose reply was lost among the records pulled since. */
export async function settleDoubts(round: Round): Promise<void> {
  // Adopting a parent gives its children their real references, by which they may then be found too.
  for (let adopted = true; adopted; ) {
    adopted = false;
    const jobs = await round.queue();
    for (const table of new Set(jobs.map((job) => job.table))) {
      const doubts = jobs.flatMap(({ row }): Doubt[] => {
        const attempt = row.id[0] === table.name && isUnsentCreate(row) ? row.entry?.attempt : undefined;
        return attempt ? [{ key: row.id[1], attempt, candidates: [] }] : [];
      });
      const due = new Map<Doubt, Evidence>();
      await inPool(doubts, round.connection.parallel, async (doubt) => {
        const evidence = await evidenceOn(round, table, doubt);
        if (evidence) due.set(doubt, evidence);
      });
      if (due.size === 0) continue;
      await findCandidates(round, table, doubts);
      for (const [doubt, evidence] of due)
        adopted = (await judge(round, table, doubt, doubts, evidence)) || adopted;
    }
  }
}

/** Gives nothing if the create cannot be judged yet. Only a listing that began after an attempt counts. */
async function evidenceOn(
  round: Round,
  table: Table,
  { key, attempt }: Doubt,
): Promise<Evidence | undefined> {
  if (isRepeatable(round, table, attempt)) return undefined;
  const listing = round.endpoint(table).policy.pull
    ? round.listed.get(table)
    : { tick: Infinity, complete: true };
  const listed = listing !== undefined && listing.tick >= attempt.tick;
  // If a record under a key of our own is there, taking it in settles its entry. With a summary, a read that
  // the server refuses counts as a failure too.
  const askedByKey =
    table.spec.layout.keySource === 'client' &&
    (await verify(round, table, [{ key, summary: '' }], false)).length === 0;
  return listed || askedByKey ? { complete: listed && listing.complete, askedByKey } : undefined;
}

function mayResend(round: Round, table: Table, attempt: Attempt, askedByKey: boolean): boolean {
  if (attempt.arrived || attempt.request === null) return false;
  // The server cannot hold one key twice.
  if (askedByKey) return true;
  const { matchOn, resendAfterMs, pull, inScope } = round.endpoint(table).policy;
  const findable =
    matchOn &&
    pull &&
    resembles(table, matchOn, attempt.sent ?? {}, attempt.sent ?? {}) &&
    inScope?.(attempt.sent ?? {}) !== false;
  return !!findable && resendAfterMs !== undefined && Date.now() - attempt.at >= resendAfterMs;
}

/** True if the create was found and adopted. */
function judge(
  round: Round,
  table: Table,
  doubt: Doubt,
  rivals: readonly Doubt[],
  { complete, askedByKey }: Evidence,
): Promise<boolean> {
  const { key, attempt, candidates } = doubt;
  return round.write(async (writer) => {
    const row: Row | undefined = await writer.row(table.name, key);
    const entry = row?.entry;
    if (!row || entry?.attempt?.id !== attempt.id || !isUnsentCreate(row)) return false;
    const [match] = candidates;
    const sole =
      complete &&
      match !== undefined &&
      candidates.length === 1 &&
      rivals.every((rival) => rival === doubt || !rival.candidates.includes(match));
    const found = sole ? await writer.row(table.name, match) : undefined;
    if (found && serverVersion(found) && found.born > attempt.tick) {
      await takeKey(writer, table, row, found.id[1], undefined, undefined, -1);
      await settleByPolicy(writer, round, table, found.id[1]);
      return true;
    }
    const absent = (complete || askedByKey) && candidates.length === 0;
    const refusal = round.refusedRepeats.get(attempt.id);
    if (absent && refusal) await withdraw(writer, table, key, attempt, rejection(refusal));
    else if (absent && mayResend(round, table, attempt, askedByKey))
      await withdraw(writer, table, key, attempt);
    else if (entry.problem?.kind !== 'uncertain' || !equal([...entry.problem.candidates], candidates)) {
      // From now on it is looked for, not repeated.
      const sought = { ...entry.attempt, idempotent: undefined };
      writer.put(row, {
        ...row,
        entry: { ...entry, attempt: sought, problem: { kind: 'uncertain', candidates } },
      });
    }
    return false;
  });
}
