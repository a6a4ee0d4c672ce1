import type { Listing } from '../../store/database/format.js';
import type { Table } from '../../store/table.js';
import { own } from '../../value/json.js';
import { isApiAway, stopsEverything } from '../failures.js';
import { type Endpoint, RemoteError } from '../remote.js';
import { sumOf } from '../round/result.js';
import type { Round } from '../round/round.js';
import { type ListingResult, ListingRun, type Plan, type PullProgress } from './listing.js';
import { formatCursor } from './versions.js';

type Report = (progress: PullProgress) => void;

/** Lists one model to the end. */
export async function pull(
  round: Round,
  table: Table,
  thorough: boolean,
  report: Report,
): Promise<ListingResult> {
  const first = await list(round, table, { thorough }, report);
  if (!first.mayHaveSkipped) return first;
  // If our writes shift this listing too, it stays due, and the next round takes it up.
  const second = await list(round, table, { thorough, isSecondTry: true }, report);
  return { ...second, ...sumOf(first, second) };
}

/** Goes on with a listing that was cut off, or else begins one. */
async function list(
  round: Round,
  table: Table,
  { thorough, isSecondTry }: Pick<Plan, 'thorough' | 'isSecondTry'>,
  report: Report,
): Promise<ListingResult> {
  const endpoint = round.endpoint(table);
  const scope = endpoint.policy.scope();
  const [stored, head] = await round.store.read((reader) => reader.meta('listing', table.name));
  const known: Listing = stored?.scope === scope ? stored : { scope };
  // If we have written since, a list that is the same as last time may mean that somebody undid our write.
  const isOvertaken =
    (own(head.models, table.name)?.changedOutsideListAt ?? 0) > (known.validator?.tick ?? 0);
  const listing = thorough || isOvertaken ? { ...known, validator: undefined } : known;
  const since = thorough ? null : sinceOf(table, endpoint, listing);
  const { resume } = listing;
  if (resume && !thorough && (resume.since === null || since !== null)) {
    const resumed = new ListingRun(round, table, { listing, since: resume.since, resume }, report);
    try {
      return await resumed.run();
    } catch (error) {
      // The server may no longer know the stored place, which must then not be tried for ever.
      const isPlaceRefused =
        resumed.pagesRead === 0 &&
        error instanceof RemoteError &&
        !isApiAway(error) &&
        !stopsEverything(error);
      if (!isPlaceRefused) throw error;
    }
  }
  return new ListingRun(round, table, { listing, since, thorough, isSecondTry }, report).run();
}

/** Null when a full listing is due. That is also so if the device's clock has gone back. */
function sinceOf(
  table: Table,
  { policy: { changedSince } }: Endpoint,
  { cursor, fullAt }: Listing,
): string | number | null {
  if (!changedSince || !cursor || fullAt === undefined) return null;
  const age = Date.now() - fullAt;
  return age < 0 || age >= changedSince.fullEveryMs ? null : formatCursor(table, changedSince.field, cursor);
}
