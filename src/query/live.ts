import type { Notice, RowChange } from '../store/feed.js';
import type { Store } from '../store/store.js';
import type { Fields, Key } from '../value/json.js';
import { sameElements, tablesIncluded, withRelations } from './relations.js';
import { type Match, Matcher, type Request } from './request.js';
import { identified, inView } from './view.js';

// Rows held past the limit, so that one leaving the result seldom costs a read.
const SPARE_ROWS = 8;

interface Window {
  readonly matcher: Matcher;
  matches: Match[];
  /** No match follows the last one held. */
  reachesEnd: boolean;
  tick: number;
}

/** Keeps a result current by patching it with each commit, and reads again only when it cannot. */
export class LiveQuery {
  readonly #store: Store;
  /** Replaced keys in its filter are brought up to date at each read. */
  #request: Request;
  readonly #listener: (rows: readonly Fields[]) => void;
  readonly #onReadError: (error: unknown) => void;
  readonly #included: ReadonlySet<string>;
  readonly #unsubscribe: () => void;
  #window: Window | undefined;
  /** The notices that arrive during a read; undefined at other times. */
  #backlog: Notice[] | undefined;
  #emitted: readonly Fields[] | undefined;
  #stopped = false;

  constructor(
    store: Store,
    request: Request,
    listener: (rows: readonly Fields[]) => void,
    onReadError = store.onError,
  ) {
    this.#store = store;
    this.#onReadError = onReadError;
    this.#request = request;
    this.#listener = listener;
    this.#included = new Set(
      tablesIncluded(store.tables, request.table, request.includes).map(({ name }) => name),
    );
    this.#unsubscribe = store.feed.subscribe((notice) => this.#hear(notice));
    void this.#load();
  }

  stop(): void {
    this.#stopped = true;
    this.#unsubscribe();
  }

  async #load(): Promise<void> {
    const { table, limit, includes } = this.#request;
    const backlog: Notice[] = [];
    this.#backlog = backlog;
    this.#window = undefined;
    try {
      const [[matcher, matches, rows], tick] = await inView(this.#store, undefined, async (view) => {
        const request = await view.current(this.#request);
        this.#request = request;
        const found = await view.find({ ...request, limit: limit + SPARE_ROWS });
        return [
          new Matcher(request),
          found,
          await withRelations(view, table, this.#shown(found), includes),
        ] as const;
      });
      this.#window = { matcher, matches, reachesEnd: matches.length < limit + SPARE_ROWS, tick };
      this.#emit(rows);
    } catch (error) {
      if (!this.#stopped && !(this.#store.ending.aborted && this.#emitted)) this.#onReadError(error);
    }
    this.#backlog = undefined;
    for (const notice of backlog) if (this.#window || this.#backlog) this.#hear(notice);
  }

  #hear(notice: Notice): void {
    if (this.#stopped) return;
    if (this.#backlog) return void this.#backlog.push(notice);
    const window = this.#window;
    if (window && notice.inOrder && notice.head.tick <= window.tick) return;
    if (!window || !notice.inOrder) return void this.#load();
    window.tick = notice.head.tick;
    const changes = notice.changes.filter(({ model }) => model === this.#request.table.name);
    const relatedChanged =
      this.#included.size > 0 && notice.changes.some(({ model }) => this.#included.has(model));
    // The filter may name a key that has just been replaced.
    const keysMoved = notice.changes.some(
      ({ previousKey }) => previousKey !== undefined && this.#mentions(previousKey),
    );
    if (relatedChanged || keysMoved) return void this.#load();
    if (changes.length === 0) return;
    const before = this.#shown(window.matches);
    if (!this.#tryPatch(window, changes)) return void this.#load();
    const rows = this.#shown(window.matches);
    if (this.#included.size === 0) this.#emit(rows);
    else if (!sameElements(before, rows)) void this.#load();
  }

  #mentions(key: Key, clauses = this.#request.clauses): boolean {
    return clauses.some((clause) =>
      'branches' in clause
        ? clause.branches.some((branch) => this.#mentions(key, branch))
        : clause.oneOf?.includes(key) || clause.noneOf.includes(key),
    );
  }

  #tryPatch(window: Window, changes: readonly RowChange[]): boolean {
    try {
      return this.#patch(window, changes);
    } catch {
      // A filter threw. The read that follows meets the same error and reports it.
      return false;
    }
  }

  /** False if the rows held no longer suffice to know the result. */
  #patch(window: Window, changes: readonly RowChange[]): boolean {
    const { table, offset, limit } = this.#request;
    const { matcher, matches } = window;
    const [first, last] = [matches[0], matches.at(-1)];
    if (offset > 0 && !first) return false;
    const isAhead = (match: Match | undefined) =>
      offset > 0 && !!match && !!first && matcher.compare(match, first) < 0;
    const changed = new Set<Key>();
    const arriving: Match[] = [];
    let shift = 0;
    for (const { key, previousKey = key, displaced, before, after, rev } of changes) {
      if (displaced) return false;
      changed.add(key).add(previousKey);
      const match = matcher.match(key, rev, table.peek(after));
      if (offset > 0 && isAhead(matcher.match(previousKey, 0, table.peek(before)))) shift--;
      if (isAhead(match)) shift++;
      else if (match && (window.reachesEnd || (last && matcher.compare(match, last) <= 0)))
        arriving.push(match);
    }
    if (shift !== 0) return false;
    const room = limit + SPARE_ROWS;
    const kept = matches.filter(({ key }) => !changed.has(key));
    const entering = arriving.sort(matcher.compare).slice(0, room);
    window.reachesEnd &&= kept.length + arriving.length <= room;
    window.matches = mergeSorted(
      kept,
      entering.map((match) => identified(table, match, window.tick)),
      matcher.compare,
    ).slice(0, room);
    return window.reachesEnd || window.matches.length >= Math.max(limit, 1);
  }

  #shown(matches: readonly Match[]): Fields[] {
    return matches.slice(0, this.#request.limit).map(({ entity }) => entity);
  }

  #emit(rows: Fields[]): void {
    if (this.#stopped || sameElements(rows, this.#emitted)) return;
    this.#emitted = Object.freeze(rows);
    try {
      this.#listener(this.#emitted);
    } catch (error) {
      this.#store.onError(error);
    }
  }
}

/** Finds each of the few new matches its place by bisection, so that the many held ones are seldom compared. */
function mergeSorted(held: Match[], added: readonly Match[], compare: Matcher['compare']): Match[] {
  const merged: Match[] = [];
  let from = 0;
  for (const match of added) {
    let low = from;
    for (let high = held.length; low < high; ) {
      const middle = (low + high) >>> 1;
      if (compare(held[middle] ?? match, match) < 0) low = middle + 1;
      else high = middle;
    }
    while (from < low) merged.push(held[from++] ?? match);
    merged.push(match);
  }
  return merged.concat(held.slice(from));
}
