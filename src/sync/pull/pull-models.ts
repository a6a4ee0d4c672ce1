import { cleanUp } from '../../store/clean-up.js';
import { startingWith } from '../../store/database/reader.js';
import { marks } from '../../store/indexes/marks.js';
import type { Table } from '../../store/table.js';
import { inPool } from '../round/pool.js';
import { failedWith, type PhaseResult, sumOf } from '../round/result.js';
import type { Round } from '../round/round.js';
import type { Progress } from '../types.js';
import type { ListingResult, PullProgress } from './listing.js';
import { pull } from './pull.js';
import { readRecords } from './read-records.js';

/** For each model that was listed to its last page: what that shows about a record that it lacked. */
export type Listings = ReadonlyMap<Table, Pick<ListingResult, 'tick' | 'complete'>>;

/** The pull phase. One model's failure does not stop the others. `thorough` lists and reads everything again. */
export async function pullModels(
  round: Round,
  tables: readonly Table[],
  thorough: boolean,
  report: (progress: Progress) => void,
): Promise<PhaseResult & { readonly listings: Listings }> {
  const { tick: began } = round;
  const listings = new Map<Table, Pick<ListingResult, 'tick' | 'complete'>>();
  const results: PhaseResult[] = [];
  const progress = new Map<Table, PullProgress>();
  const pullOne = async (table: Table) => {
    results.push(await rereadUnproven(round, table));
    if (!round.endpoint(table).policy.pull) return cleanUpUnlisted(round, table);
    const result = await pull(round, table, thorough, (made) =>
      report(sumOfProgress(progress.set(table, made))),
    );
    const done = progress.get(table)?.done ?? 0;
    progress.set(table, { done, total: done });
    // A create sent during this phase may have been on its way still when the listing began.
    listings.set(table, { tick: Math.min(began, result.tick), complete: result.complete });
    return result;
  };
  await inPool(tables, round.connection.parallel, async (table) => {
    round.network.throwIfStopped();
    results.push(await pullOne(table).catch(failedWith));
  });
  return { ...sumOf(...results), listings };
}

function sumOfProgress(byModel: ReadonlyMap<Table, PullProgress>): Progress {
  const sum = (part: keyof PullProgress) =>
    [...byModel.values()].reduce((total, next) => total + (next[part] ?? Number.NaN), 0);
  return { phase: 'pull', done: sum('done'), total: Number.isNaN(sum('total')) ? undefined : sum('total') };
}

/** A write that was reported as ignored may show after all. Unless each pull lists everything, its record is read. */
async function rereadUnproven(round: Round, table: Table): Promise<PhaseResult> {
  const { pull, changedSince } = round.endpoint(table).policy;
  const rejected =
    pull && !changedSince ? [] : (await round.outbox.current()).inState('rejected', table.name);
  return readRecords(
    round,
    table,
    [...rejected].filter(({ mustRead }) => mustRead),
  );
}

/** Tombstones last for two full listings. For a model that is never listed, each pull counts as one. */
async function cleanUpUnlisted(round: Round, { name }: Table): Promise<PhaseResult> {
  const { tick, store } = round;
  const some = await store.quickRead((reader) => reader.keys(startingWith(marks.leftover(name)), 1));
  if (some.length > 0) {
    await round.write(async (writer) => {
      const listing = await writer.meta('listing', name);
      await cleanUp(writer, name, listing?.fullTick ?? 0);
      writer.putMeta(['listing', name], { scope: '', fullTick: tick });
    });
  }
  return sumOf();
}
