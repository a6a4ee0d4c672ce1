import { type Attempt, isUnsentCreate, type Row, serverVersion } from '../store/format.js';
import { startingWith } from '../store/reader.js';
import type { Table } from '../store/table.js';
import { equal, isPlain, type Json, type JsonObject, type Key, omit } from '../value/json.js';
import { valueAt } from '../value/paths.js';
import { covers } from '../value/shape.js';
import { takeKey } from './acknowledge.js';
import { isRepeatable, withdraw } from './attempts.js';
import { settleByPolicy } from './conflicts.js';
import { readQueue } from './queue.js';
import type { Round } from './round.js';
import { verify } from './verify.js';

/** A create that may have reached the server. */
interface Doubt {
  readonly key: Key;
  readonly attempt: Attempt;
  readonly candidates: Key[];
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
  const { matchOn } = round.endpoint(table).policy;
  await round.store.glance(async (reader) => {
    for (const { candidates } of doubts) candidates.length = 0;
    for await (const rows of reader.batches(startingWith([table.name], 'rows'))) {
      for (const row of rows) {
        const record = serverVersion(row) ?? row.refused?.json;
        for (const { attempt, candidates } of doubts) {
          if (
            row.born > attempt.tick &&
            isPlain(record) &&
            resembles(table, matchOn, record, attempt.sent ?? {})
          )
            candidates.push(row.id[1]);
        }
      }
    }
  });
}

/**
 * Looks for the creates whose reply was lost among the records pulled since. `listed` holds, for each model whose
 * listing has just finished, the tick at which it began. Only a listing that began after an attempt can judge it.
 */
export async function settleDoubts(round: Round, listed: ReadonlyMap<Table, number>): Promise<void> {
  // Adopting a parent gives its children their real references, by which they may then be found too.
  for (let adopted = true; adopted; ) {
    adopted = false;
    const jobs = await round.write(readQueue);
    for (const table of new Set(jobs.map((job) => job.table))) {
      const doubts = jobs.flatMap(({ row }): Doubt[] => {
        const attempt = row.id[0] === table.name && isUnsentCreate(row) ? row.entry?.attempt : undefined;
        return attempt ? [{ key: row.id[1], attempt, candidates: [] }] : [];
      });
      const since = round.endpoint(table).policy.pull ? listed.get(table) : Infinity;
      const due = doubts.filter(
        ({ attempt }) => since !== undefined && since >= attempt.tick && !isRepeatable(round, table, attempt),
      );
      if (due.length === 0) continue;
      const askedByKey = table.spec.layout.keySource === 'client' && (await areAbsent(round, table, due));
      await findCandidates(round, table, doubts);
      for (const doubt of due) adopted = (await judge(round, table, doubt, doubts, askedByKey)) || adopted;
    }
  }
}

/** A record under a key of our own can be asked for; if it is there, taking it in settles its entry. */
async function areAbsent(round: Round, table: Table, doubts: readonly Doubt[]): Promise<boolean> {
  // With a summary, a read that the server refuses counts as a failure too.
  const questions = doubts.map(({ key }) => ({ key, summary: '' }));
  const failures = await verify(round, table, questions, false);
  return failures.length === 0;
}

function mayResend(round: Round, table: Table, { attempt, candidates }: Doubt, askedByKey: boolean): boolean {
  if (candidates.length > 0 || attempt.arrived || attempt.request === null) return false;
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
  askedByKey: boolean,
): Promise<boolean> {
  const { key, attempt, candidates } = doubt;
  return round.write(async (writer) => {
    const row: Row | undefined = await writer.row(table.name, key);
    const entry = row?.entry;
    if (!row || entry?.attempt?.id !== attempt.id || !isUnsentCreate(row)) return false;
    const [match] = candidates;
    const sole =
      match !== undefined &&
      candidates.length === 1 &&
      rivals.every((rival) => rival === doubt || !rival.candidates.includes(match));
    const found = sole ? await writer.row(table.name, match) : undefined;
    if (found && serverVersion(found) && found.born > attempt.tick) {
      await takeKey(writer, table, row, found.id[1], undefined, undefined, -1);
      await settleByPolicy(writer, round, table, found.id[1]);
      return true;
    }
    if (mayResend(round, table, doubt, askedByKey)) await withdraw(writer, table, key, attempt);
    else if (entry.problem?.kind !== 'uncertain' || !equal([...entry.problem.candidates], candidates)) {
      writer.put(row, { ...row, entry: { ...entry, problem: { kind: 'uncertain', candidates } } });
    }
    return false;
  });
}
