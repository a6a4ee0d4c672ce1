import { remoteVersion } from '../../record/row.js';
import { type Range, startingWith } from '../../store/database/reader.js';
import type { Table } from '../../store/table.js';
import type { Key } from '../../value/json.js';
import { isOffline, isRefusal, stopsEverything } from '../failures.js';
import { RemoteError } from '../remote.js';
import { inPool } from '../round/pool.js';
import { type PhaseResult, sumOf } from '../round/result.js';
import type { Round } from '../round/round.js';
import { type Applied, applyRemote } from './apply-remote.js';
import type { RemoteRecord } from './remote-record.js';
import { isStandIn } from './validate.js';

const READS_PER_COMMIT = 50;
const KEYS_PER_READ = 5000;

/** A record to read, with the digest of its summary if a list showed one. */
export type Wanted = Pick<RemoteRecord, 'key' | 'summary'>;

interface ReadOptions {
  /** Whether `inScope` may remove a record. */
  readonly scoped?: boolean;
  /** The caller needs every answer, so a 403 or its like is a failure too. Otherwise that record stays as it is. */
  readonly needsAll?: boolean;
}

/** Reads records one by one and stores the answers. `unanswered` has the errors of the reads that failed. */
export async function readRecords(
  round: Round,
  table: Table,
  wanted: readonly Wanted[],
  { scoped, needsAll }: ReadOptions = {},
): Promise<PhaseResult & { readonly unanswered: readonly unknown[] }> {
  const unanswered: unknown[] = [];
  let result = sumOf();
  for (let start = 0; start < wanted.length; start += READS_PER_COMMIT) {
    const asOf = round.tick;
    const answers: RemoteRecord[] = [];
    const batch = wanted.slice(start, start + READS_PER_COMMIT);
    const reading = inPool(batch, round.connection.parallel, async ({ key, summary }) => {
      try {
        answers.push({ ...(await round.read(table, key)), summary });
      } catch (error) {
        if (!(error instanceof RemoteError) || isOffline(error) || stopsEverything(error)) throw error;
        if (needsAll || !isRefusal(error)) unanswered.push(error);
      }
    });
    // The answers that did come are stored, even if the batch then failed.
    await reading.catch(() => {});
    const applied = await round.write((writer) =>
      applyRemote(writer, round, table, answers, { by: 'read', asOf, scoped }),
    );
    result = sumOf(result, resultOf(applied));
    await reading;
  }
  return { ...result, unanswered };
}

/** An invalid record is a problem for the user to see. Only one over the limits also fails the round. */
export function resultOf({ changed, errors }: Applied): PhaseResult {
  return sumOf({ pulled: changed, failures: errors.filter(({ code }) => code === 'limit') });
}

/**
 * The stored records that a full listing, begun at `tick`, did not show. The report of a record without a key is
 * removed instead, since nothing can be asked about it.
 */
export async function findMissing(
  round: Round,
  table: Table,
  seen: ReadonlySet<Key>,
  tick: number,
): Promise<Wanted[]> {
  const missing: Wanted[] = [];
  for (let range: Range | undefined = startingWith([table.name], 'rows'); range; ) {
    const stretch: Range = range;
    const keys = await round.store.quickRead((reader) => reader.keys(stretch, KEYS_PER_READ));
    const unseen = keys.filter((key) => !seen.has(key));
    const last = keys[KEYS_PER_READ - 1];
    range = last === undefined ? undefined : { ...stretch, lower: [table.name, last], lowerOpen: true };
    if (unseen.length === 0) continue;
    const found = await round.write(async (writer) => {
      const rows = (await writer.rows(table.name, unseen)).flatMap((row) =>
        row && row.stamp <= tick ? [row] : [],
      );
      for (const row of rows) if (isStandIn(row.id[1])) writer.remove(row);
      return rows.filter((row) => !isStandIn(row.id[1]) && (remoteVersion(row) || row.invalidRemote));
    });
    missing.push(...found.map(({ id }) => ({ key: id[1] })));
  }
  return missing;
}
