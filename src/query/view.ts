import type { Row, SortKey } from '../record/row.js';
import type { Reader } from '../store/database/reader.js';
import { locate, mayBeReplaced } from '../store/keys.js';
import type { Store } from '../store/store.js';
import type { Table } from '../store/table.js';
import { type Fields, isKey, type JsonObject, type Key } from '../value/json.js';
import type { Clause } from './filter.js';
import { type Plan, plan } from './planner.js';
import { type Match, Matcher, type Request } from './request.js';
import { collect, countVisible, skipAhead } from './scans.js';

/** Uncommitted writes that reads must see, as inside `$transaction`. */
export interface Overlay {
  /** By key; null for a delete. */
  written(table: Table): ReadonlyMap<Key, JsonObject | null>;
  /** Notes that a stored revision was read. */
  saw(table: Table, key: Key, rev: number): void;
}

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
      const { key, row } = written?.has(asked)
        ? direct
        : await locate(this.#reader, table.name, asked, direct);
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
    const { scans, offset } = await skipAhead(this.#reader, request, this.#plan(request), matcher);
    const need = limit === 0 ? 0 : offset + limit;
    const written = this.#overlay?.written(table) ?? new Map<Key, null>();
    const peek = (row: Row | undefined) =>
      row && !written.has(row.id[1]) ? this.store.peek(table, row) : undefined;
    const found = await Promise.all(scans.map((scan) => collect(this.#reader, peek, scan, matcher, need)));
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
    const counts = await Promise.all(
      scans.map(({ range }) => countVisible(this.#reader, request.table, range)),
    );
    return Math.min(
      request.limit,
      Math.max(0, counts.reduce((sum, count) => sum + count, 0) - request.offset),
    );
  }

  #plan(request: Request): Plan {
    const chosen = plan(request);
    return this.#overlay?.written(request.table).size ? { ...chosen, exact: false } : chosen;
  }
}

/** The match with its entity replaced by the shared one, so that every read of a revision gives the same object. */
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
