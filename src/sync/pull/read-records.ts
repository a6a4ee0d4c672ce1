import { isTombstone, type Row, serverVersion } from '../../store/database/format.js';
import { type Range, startingWith } from '../../store/database/reader.js';
import type { Table } from '../../store/table.js';
import type { Key } from '../../value/json.js';
import { RemoteError } from '../remote.js';
import { inPool } from '../round/pool.js';
import { isOffline, isRefusal, type Round, stopsEverything } from '../round/round.js';
import { absorb, type Sighting } from './apply-remote.js';
import { isStandIn } from './validate.js';

const READS_PER_COMMIT = 50;
const KEYS_PER_READ = 5000;

/** A record to ask the server about, with the digest of its summary if a list showed one. */
export type Question = Pick<Sighting, 'key' | 'summary'>;

/**
 * Reads records one by one and stores the answers. One that fails does not stop the others; the failures are
 * given back. A record that we may not read stays as it is.
 */
export async function verify(
  round: Round,
  table: Table,
  questions: readonly Question[],
  scoped: boolean,
): Promise<unknown[]> {
  const failures: unknown[] = [];
  for (let start = 0; start < questions.length; start += READS_PER_COMMIT) {
    const asOf = round.tick;
    const answers: Sighting[] = [];
    const reading = inPool(
      questions.slice(start, start + READS_PER_COMMIT),
      round.connection.parallel,
      async ({ key, summary }) => {
        try {
          answers.push({ ...(await round.read(table, key)), summary });
        } catch (error) {
          if (!(error instanceof RemoteError) || isOffline(error) || stopsEverything(error)) throw error;
          if (!isRefusal(error) || summary !== undefined) failures.push(error);
        }
      },
    );
    await reading.catch(() => {});
    const { changed, refusals } = await round.write((writer) =>
      absorb(writer, round, table, answers, { by: 'read', asOf, scoped }),
    );
    round.pulled += changed;
    round.failures.push(...refusals.filter(({ code }) => code === 'limit'));
    await reading;
  }
  return failures;
}

/**
 * The stored records that a full listing, begun at `tick`, did not show. Also clears out the reports of records
 * that it no longer holds, and the tombstones from before the full listing before it.
 */
export async function findMissing(
  round: Round,
  table: Table,
  seen: ReadonlySet<Key>,
  tick: number,
  earlierTick: number,
): Promise<Question[]> {
  const missing: Question[] = [];
  const isObsolete = (row: Row) =>
    isStandIn(row.id[1]) || (isTombstone(row) && row.stamp <= earlierTick && !row.abandoned);
  for (let range: Range | undefined = startingWith([table.name], 'rows'); range; ) {
    const stretch: Range = range;
    const keys = await round.store.glance((reader) => reader.keys(stretch, KEYS_PER_READ));
    const unseen = keys.filter((key) => !seen.has(key));
    const last = keys[KEYS_PER_READ - 1];
    range = last === undefined ? undefined : { ...stretch, lower: [table.name, last], lowerOpen: true };
    if (unseen.length === 0) continue;
    const found = await round.write(async (writer) => {
      const rows = (await writer.rows(table.name, unseen)).filter(
        (row): row is Row => !!row && row.stamp <= tick,
      );
      for (const row of rows.filter(isObsolete)) writer.remove(row);
      return rows.filter((row) => !isObsolete(row) && (serverVersion(row) || row.refused));
    });
    missing.push(...found.map(({ id }) => ({ key: id[1] })));
  }
  return missing;
}
