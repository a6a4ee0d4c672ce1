import type { Row, SortKey } from '../record/row.js';
import { after, type Range, type Reader, startingWith } from '../store/database/reader.js';
import { compareKeys } from '../store/indexes/index-keys.js';
import { marks } from '../store/indexes/marks.js';
import type { Table } from '../store/table.js';
import type { Fields } from '../value/json.js';
import { type Plan, type Scan, within } from './planner.js';
import type { Match, Matcher, Request } from './request.js';

// Skipping by the index takes three requests, which pays only past a few pages of rows.
const SKIP_FROM = 200;

/** Rows with nothing to show are in no index, but do stand among the rows. */
export async function countVisible(reader: Reader, table: Table, range: Range): Promise<number> {
  const hidden = range.over === 'rows' ? reader.keys(startingWith(marks.hidden(table.name))) : [];
  const [count, keys] = await Promise.all([reader.count(range), hidden]);
  const ids = keys.map((key) => [table.name, key]);
  return (
    count -
    ids.filter((id) => indexedDB.cmp(id, range.lower) >= 0 && indexedDB.cmp(id, range.upper) < 0).length
  );
}

/** Moves the start of the scans as close to the first wanted row as the index allows. */
export async function skipAhead(
  reader: Reader,
  { table, offset }: Request,
  { scans, exact }: Plan,
  matcher: Matcher,
): Promise<{ scans: readonly Scan[]; offset: number }> {
  const from = (scan: Scan, key: SortKey | undefined): [ahead: Range, rest: Range] => {
    const { range, prefix, sortedBy } = scan;
    if (key === undefined || prefix.length > scan.index.length)
      return [within(range, range.upper, undefined), range];
    const descending = matcher.order[sortedBy]?.descending;
    const cut = descending ? after([...prefix, key]) : [...prefix, key];
    const [below, above] = [within(range, undefined, cut), within(range, cut, undefined)];
    return descending ? [above, below] : [below, above];
  };
  const [only] = scans;
  if (exact && only && scans.length === 1 && only.sortedBy !== -1 && offset >= SKIP_FROM) {
    const key = await reader.keyAt(only.range, offset, !!matcher.order[only.sortedBy]?.descending);
    if (!key) return { scans: [], offset };
    const [ahead, range] = from(only, key[only.prefix.length]);
    return { scans: [{ ...only, range }], offset: offset - (await countVisible(reader, table, ahead)) };
  }
  // A later step of the order bounds nothing, unless all before it are the same throughout.
  return {
    scans: scans.map((scan) =>
      scan.sortedBy === 0 ? { ...scan, range: from(scan, matcher.start?.[0])[1] } : scan,
    ),
    offset,
  };
}

/** Reads a scan until it has surely given its first `need` matches. `peek` gives nothing for a row to pass over. */
export async function collect(
  reader: Reader,
  peek: (row: Row | undefined) => Fields | undefined,
  { range, sortedBy, fullySorted }: Scan,
  matcher: Matcher,
  need: number,
): Promise<Match[]> {
  if (need === 0) return [];
  const matchesIn = (rows: Row[]) =>
    rows.flatMap((row) => matcher.match(row.id[1], row.rev, peek(row)) ?? []);
  const reverse = !!matcher.order[sortedBy]?.descending;
  const sorted = sortedBy !== -1;
  // The range starts at the row given to `after`, which is read but is no match.
  const firstRead = need + (matcher.start ? 1 : 0);

  if (range.over === 'rows') {
    let matches: Match[] = [];
    for await (const rows of reader.batches(range, reverse, sorted ? Math.min(firstRead, 1000) : 1000)) {
      matches.push(...matchesIn(rows));
      if (sorted && matches.length >= need) break;
      if (matches.length > need * 2) matches = matches.sort(matcher.compare).slice(0, need);
    }
    return matches;
  }
  // A read cannot go on from the middle of equal index keys, so it starts again, four times as long.
  for (let size = sorted ? firstRead + (fullySorted ? 0 : 2) : Infinity; ; size *= 4) {
    const rows = await reader.range(range, size, reverse);
    const matches = [...new Map(matchesIn(rows).map((match) => [match.key, match])).values()];
    if (rows.length < size) return matches;
    const [cutoff, last] = [matches[need - 1]?.position[sortedBy], peek(rows.at(-1))];
    // Ties with the last wanted row may sort before it, so all of them must have been read.
    const reached = last && matcher.positionOf(last)[sortedBy];
    if (
      cutoff !== undefined &&
      (fullySorted || (reached !== undefined && compareKeys(cutoff, reached) !== 0))
    )
      return matches;
  }
}
