import type { Row, SortKey } from '../store/format.js';
import { compareKeys, marks } from '../store/index-keys.js';
import { locate, mayBeReplaced } from '../store/keys.js';
import { after, type Range, type Reader, startingWith } from '../store/reader.js';
import type { Store } from '../store/store.js';
import type { Table } from '../store/table.js';
import { type Fields, isKey, type JsonObject, type Key } from '../value/json.js';
import type { Clause } from './filter.js';
import { type Plan, plan, type Scan, within } from './planner.js';
import { type Match, Matcher, type Request } from './request.js';

/** Uncommitted writes that reads must see, as inside `$transaction`. */
export interface Overlay {
  /** By key; null for a delete. */
  written(table: Table): ReadonlyMap<Key, JsonObject | null>;
  /** Notes that a stored revision was read. */
  saw(table: Table, key: Key, rev: number): void;
}

// Skipping by the index takes three requests, which pays only past a few pages of rows.
const SKIP_FROM = 200;

/** Answers requests from one state of the database. */
export class View {
  readonly store: Store;
  readonly #reader: Reader;
  readonly #tick: number;
  readonly #overlay: Overlay | undefined;

  constructor(store: Store, reader: Reader, tick: number, overlay?: Overlay) {
    this.store = store;
    this.#reader = reader;
    this.#tick = tick;
    this.#overlay = overlay;
  }

  /** Entities in the order of `keys`, by their present or an earlier key. */
  async get(table: Table, keys: readonly Key[]): Promise<(Fields | undefined)[]> {
    const written = this.#overlay?.written(table);
    const rows = await this.#reader.rows(table.name, keys);
    const found = keys.map(async (asked, index) => {
      const direct = { key: asked, row: rows[index] };
      const { key, row } =
        direct.row?.json || written?.has(asked) ? direct : await locate(this.#reader, table.name, asked);
      if (written?.has(key)) return table.peek(written.get(key));
      this.#overlay?.saw(table, key, row?.rev ?? 0);
      return this.store.entity(table, row, this.#tick);
    });
    return Promise.all(found);
  }

  /** The key that has replaced `value`, or else `value` itself. */
  async presentKey<T>(table: Table, value: T): Promise<T | Key> {
    return isKey(value) && mayBeReplaced(table, value)
      ? (await locate(this.#reader, table.name, value)).key
      : value;
  }

  /** The request with each replaced key in its filter changed to the present one. */
  async current(request: Request): Promise<Request> {
    const { table } = request;
    const { key, references } = table.spec.layout;
    const resolve = async (clause: Clause): Promise<Clause> => {
      if ('branches' in clause)
        return {
          branches: await Promise.all(clause.branches.map((branch) => Promise.all(branch.map(resolve)))),
        };
      const { path } = clause.place;
      const model =
        path === key ? table.name : references.find((reference) => reference.path === path)?.target;
      if (model === undefined) return clause;
      const present = (value: SortKey) => this.presentKey(this.store.table(model), value);
      const all = async (values: readonly SortKey[]) => [...new Set(await Promise.all(values.map(present)))];
      return {
        ...clause,
        oneOf: clause.oneOf && (await all(clause.oneOf)),
        noneOf: await all(clause.noneOf),
      };
    };
    return { ...request, clauses: await Promise.all(request.clauses.map(resolve)) };
  }

  async find(request: Request): Promise<Match[]> {
    const { table, limit } = request;
    const matcher = new Matcher(request);
    const { scans, offset } = await this.#skip(request, this.#plan(request), matcher);
    const need = limit === 0 ? 0 : offset + limit;
    const found = await Promise.all(scans.map((scan) => this.#collect(table, scan, matcher, need)));
    const written = this.#overlay?.written(table) ?? new Map<Key, null>();
    const staged = [...written].flatMap(([key, json]) => matcher.match(key, 0, table.peek(json)) ?? []);
    const distinct = new Map([...found.flat(), ...staged].map((match) => [match.key, match]));
    return [...distinct.values()]
      .sort(matcher.compare)
      .slice(offset, need)
      .map((match) => {
        if (written.has(match.key)) return match;
        this.#overlay?.saw(table, match.key, match.rev);
        return identified(table, match, this.#tick);
      });
  }

  async count(request: Request): Promise<number> {
    const { scans, exact } = this.#plan(request);
    if (!exact) return (await this.find(request)).length;
    const counts = await Promise.all(scans.map(({ range }) => this.#countVisible(request.table, range)));
    return Math.min(
      request.limit,
      Math.max(0, counts.reduce((sum, count) => sum + count, 0) - request.offset),
    );
  }

  #plan(request: Request): Plan {
    const chosen = plan(request);
    return this.#overlay?.written(request.table).size ? { ...chosen, exact: false } : chosen;
  }

  /** Rows with nothing to show are in no index, but do stand among the rows. */
  async #countVisible(table: Table, range: Range): Promise<number> {
    const hidden = range.over === 'rows' ? this.#reader.ids(startingWith(marks.hidden(table.name))) : [];
    const [count, ids] = await Promise.all([this.#reader.count(range), hidden]);
    return (
      count -
      ids.filter((id) => indexedDB.cmp(id, range.lower) >= 0 && indexedDB.cmp(id, range.upper) < 0).length
    );
  }

  /** Moves the start of the scans as close to the first wanted row as the index allows. */
  async #skip(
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
      const key = await this.#reader.keyAt(only.range, offset, !!matcher.order[only.sortedBy]?.descending);
      if (!key) return { scans: [], offset };
      const [ahead, range] = from(only, key[only.prefix.length]);
      return { scans: [{ ...only, range }], offset: offset - (await this.#countVisible(table, ahead)) };
    }
    // A later step of the order bounds nothing, unless all before it are the same throughout.
    return {
      scans: scans.map((scan) =>
        scan.sortedBy === 0 ? { ...scan, range: from(scan, matcher.start?.[0])[1] } : scan,
      ),
      offset,
    };
  }

  /** Reads a scan until it has surely given its first `need` matches. */
  async #collect(
    table: Table,
    { range, sortedBy, fullySorted }: Scan,
    matcher: Matcher,
    need: number,
  ): Promise<Match[]> {
    if (need === 0) return [];
    const written = this.#overlay?.written(table);
    const matchesIn = (rows: Row[]) =>
      rows.flatMap((row) =>
        written?.has(row.id[1]) ? [] : (matcher.match(row.id[1], row.rev, this.store.peek(table, row)) ?? []),
      );
    const reverse = !!matcher.order[sortedBy]?.descending;
    const sorted = sortedBy !== -1;

    if (range.over === 'rows') {
      let matches: Match[] = [];
      for await (const rows of this.#reader.batches(range, reverse, sorted ? Math.min(need, 1000) : 1000)) {
        matches.push(...matchesIn(rows));
        if (sorted && matches.length >= need) break;
        if (matches.length > need * 2) matches = matches.sort(matcher.compare).slice(0, need);
      }
      return matches;
    }
    // A read cannot go on from the middle of equal index keys, so it starts again, four times as long.
    for (let size = sorted ? need + (fullySorted ? 0 : 2) : Infinity; ; size *= 4) {
      const rows = await this.#reader.range(range, size, reverse);
      const matches = [...new Map(matchesIn(rows).map((match) => [match.key, match])).values()];
      if (rows.length < size) return matches;
      const [cutoff, last] = [matches[need - 1]?.position[sortedBy], this.store.peek(table, rows.at(-1))];
      // Ties with the last wanted row may sort before it, so all of them must have been read.
      const reached = last && matcher.positionOf(last)[sortedBy];
      if (
        cutoff !== undefined &&
        (fullySorted || (reached !== undefined && compareKeys(cutoff, reached) !== 0))
      )
        return matches;
    }
  }
}

/** The match with the very object that other reads of this revision give. */
export function identified(table: Table, match: Match, tick: number): Match {
  const entity = table.entities.identify(match.key, match.rev, tick, () => match.entity);
  return !entity || entity === match.entity ? match : { ...match, entity };
}

/** Runs `work` on one state of the database, and tells that state's tick. */
export async function inView<T>(
  store: Store,
  overlay: Overlay | undefined,
  work: (view: View) => Promise<T>,
): Promise<[T, number]> {
  const layout = () => [...store.tables.values()].map(({ indexed, slot }) => (indexed ? slot : 0)).join();
  for (;;) {
    const planned = layout();
    const { tick } = store.feed.head;
    const [result, head] = await store.read((reader) => work(new View(store, reader, tick, overlay)));
    // The read may have revealed that another tab changed the indexes it relied on.
    if (planned === layout()) return [result, head.tick];
  }
}
