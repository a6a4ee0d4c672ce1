import { remoteVersion } from '../../record/row.js';
import { type Range, startingWith } from '../../store/database/reader.js';
import type { Table } from '../../store/table.js';
import type { Key } from '../../value/json.js';
import { isApiAway, isRefusal, stopsEverything } from '../failures.js';
import { RemoteError } from '../remote.js';
import { inPool } from '../round/pool.js';
import { type PhaseResult, sumOf } from '../round/result.js';
import type { Round } from '../round/round.js';
import { type Applied, applyRemote } from './apply-remote.js';
import type { RemoteRecord } from './remote-record.js';
import { isStandIn } from './validate.js';

const READS_PER_COMMIT = 50;
const KEYS_PER_READ = 5000;

/** A record to read, with the digest of its summary if a list showed one. `isUnlisted` if a full listing lacked it. */
export type Wanted = Pick<RemoteRecord, 'key' | 'summary'> & { readonly isUnlisted?: boolean };

interface ReadOptions {
  /** Whether `inScope` may remove a record. */
  readonly scoped?: boolean;
  /** The caller needs every answer, so a 403 or its like is a failure too. Otherwise that record stays as it is. */
  readonly needsAll?: boolean;
}

export interface ReadResult extends PhaseResult {
  /** The errors of the reads that failed. */
  readonly unanswered: readonly unknown[];
  /** Some reply left out declared fields that only the list carries. */
  readonly isPartial: boolean;
}

/** Reads records one by one and stores the answers. */
export async function readRecords(
  round: Round,
  table: Table,
  wanted: readonly Wanted[],
  { scoped, needsAll }: ReadOptions = {},
): Promise<ReadResult> {
  const unanswered: unknown[] = [];
  let [result, isPartial] = [sumOf(), false];
  for (let start = 0; start < wanted.length; start += READS_PER_COMMIT) {
    const asOf = round.tick;
    const answers: RemoteRecord[] = [];
    const notFound: Wanted[] = [];
    const readAll = (batch: readonly Wanted[], isSecondLook: boolean) =>
      inPool(batch, round.connection.parallel, async (one) => {
        const { key, summary, isUnlisted } = one;
        try {
          const record = await round.read(table, key, true);
          if (record.json || isSecondLook) answers.push({ ...record, summary });
          else notFound.push(one);
        } catch (error) {
          if (!(error instanceof RemoteError) || isApiAway(error) || stopsEverything(error)) throw error;
          if (isUnlisted && error.status === 403) answers.push({ key, json: null, isRevoked: true });
          else if (needsAll || !isRefusal(error)) unanswered.push(error);
        }
      });
    // One proof that the API is there serves all the 404s before it. Each is believed if it then comes again.
    const reading = readAll(wanted.slice(start, start + READS_PER_COMMIT), false).then(async () => {
      if (notFound.length === 0) return;
      await round.exchange((signal) => round.endpoint(table).proveUp(signal));
      await readAll(notFound, true);
    });
    // The answers that did come are stored, even if the batch then failed.
    await reading.catch(() => {});
    const applied = await round.write((writer) =>
      applyRemote(writer, round, table, answers, { by: 'read', asOf, scoped }),
    );
    result = sumOf(result, resultOf(applied));
    isPartial ||= applied.partial.length > 0;
    await reading;
  }
  return { ...result, unanswered, isPartial };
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
    missing.push(...found.map(({ id }) => ({ key: id[1], isUnlisted: true })));
  }
  return missing;
}
