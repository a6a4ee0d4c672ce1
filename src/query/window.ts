import type { RowChange } from '../store/feed.js';
import type { Fields, Key } from '../value/json.js';
import { type Match, Matcher, type Request } from './request.js';
import { identified } from './view.js';

/** Rows held past the limit, so that one leaving the result seldom costs a read. */
export const SPARE_ROWS = 8;

/** The matches of a live query, in order. A change costs it a bisection, however many rows it holds. */
export class Window {
  /** The commit that it shows. */
  tick: number;
  readonly #request: Request;
  readonly #matcher: Matcher;
  readonly #matches: Match[];
  readonly #entities: Fields[];
  readonly #byKey: Map<Key, Match>;
  /** No match follows the last one held. */
  #reachesEnd: boolean;

  /** `matches` were read with `SPARE_ROWS` more than the request's limit. */
  constructor(request: Request, matches: Match[], tick: number) {
    this.tick = tick;
    this.#request = request;
    this.#matcher = new Matcher(request);
    this.#matches = matches;
    this.#entities = matches.map(({ entity }) => entity);
    this.#byKey = new Map(matches.map((match) => [match.key, match]));
    this.#reachesEnd = matches.length < request.limit + SPARE_ROWS;
  }

  get rows(): Fields[] {
    return this.#entities.slice(0, this.#request.limit);
  }

  /** `'unknown'` if the matches held no longer suffice to know the result. The window is then of no more use. */
  patch(changes: readonly RowChange[]): 'untouched' | 'patched' | 'unknown' {
    const { table, offset, limit } = this.#request;
    const matcher = this.#matcher;
    const first = this.#matches[0];
    const last = this.#matches.at(-1);
    if (offset > 0 && !first) return 'unknown';
    const isAhead = (match: Match | undefined) =>
      offset > 0 && !!match && !!first && matcher.compare(match, first) < 0;
    const arriving: Match[] = [];
    let shift = 0;
    let removed = 0;
    for (const { model, key, previousKey = key, displaced, before, after, rev } of changes) {
      if (model !== table.name) continue;
      if (displaced) return 'unknown';
      removed += this.#remove(key) + this.#remove(previousKey);
      const match = matcher.match(key, rev, table.peek(after));
      if (offset > 0 && isAhead(matcher.match(previousKey, 0, table.peek(before)))) shift--;
      if (isAhead(match)) shift++;
      else if (match && (this.#reachesEnd || (last && matcher.compare(match, last) <= 0)))
        arriving.push(match);
    }
    if (shift !== 0) return 'unknown';
    if (removed + arriving.length === 0) return 'untouched';
    const room = limit + SPARE_ROWS;
    this.#reachesEnd &&= this.#matches.length + arriving.length <= room;
    for (const match of arriving.sort(matcher.compare).slice(0, room))
      this.#insert(identified(table, match, this.tick));
    for (const { key } of this.#matches.slice(room).reverse()) this.#remove(key);
    return this.#reachesEnd || this.#matches.length >= Math.max(limit, 1) ? 'patched' : 'unknown';
  }

  #insert(match: Match): void {
    const at = this.#placeOf(match);
    this.#matches.splice(at, 0, match);
    this.#entities.splice(at, 0, match.entity);
    this.#byKey.set(match.key, match);
  }

  /** Gives how many it removed. */
  #remove(key: Key): number {
    const match = this.#byKey.get(key);
    if (!match) return 0;
    const at = this.#placeOf(match);
    this.#matches.splice(at, 1);
    this.#entities.splice(at, 1);
    this.#byKey.delete(key);
    return 1;
  }

  /** The order is total, so a match that is held is found at its own place. */
  #placeOf(match: Match): number {
    let low = 0;
    for (let high = this.#matches.length; low < high; ) {
      const middle = (low + high) >>> 1;
      if (this.#matcher.compare(this.#matches[middle] ?? match, match) < 0) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
