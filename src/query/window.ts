import type { RowChange } from '../store/feed.js';
import type { Fields, Key } from '../value/json.js';
import { countBefore } from '../value/sorted.js';
import { type Match, Matcher, type Request } from './request.js';
import { identified } from './view.js';

// Rows held past the limit, so that one leaving the result seldom costs a read.
const SPARE_ROWS = 8;
// Each splice moves the rows behind it, so past this many it is quicker to make the lists anew.
const MOST_SPLICES = 64;

/** How many matches to read for a request's window. */
export function roomFor({ limit }: Request): number {
  return limit + SPARE_ROWS;
}

/** The matches of a live query, in order. A small commit is patched in without a look at the other rows. */
export class Window {
  /** The last commit that the matches reflect. */
  tick: number;
  readonly #request: Request;
  readonly #matcher: Matcher;
  #matches: Match[] = [];
  #entities: Fields[] = [];
  readonly #byKey: Map<Key, Match>;
  /** The database has no further match after the last one held. */
  #reachesEnd: boolean;

  constructor(request: Request, matches: Match[], tick: number) {
    this.tick = tick;
    this.#request = request;
    this.#matcher = new Matcher(request);
    this.#byKey = new Map(matches.map((match) => [match.key, match]));
    this.#reachesEnd = matches.length < roomFor(request);
    this.#hold(matches);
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
    const isAhead = (match: Match | undefined) =>
      offset > 0 && !!match && !!first && matcher.compare(match, first) < 0;
    const leaving: Match[] = [];
    const arriving: Match[] = [];
    let shift = 0;
    for (const { model, key, previousKey = key, displaced, before, after, rev } of changes) {
      if (model !== table.name) continue;
      if (displaced || (offset > 0 && !first)) return 'unknown';
      const held = this.#byKey.get(previousKey);
      if (held) leaving.push(held);
      this.#byKey.delete(previousKey);
      const match = matcher.match(key, rev, table.peek(after));
      if (offset > 0 && isAhead(matcher.match(previousKey, 0, table.peek(before)))) shift--;
      if (isAhead(match)) shift++;
      else if (match && (this.#reachesEnd || (last && matcher.compare(match, last) <= 0)))
        arriving.push(match);
    }
    if (shift !== 0) return 'unknown';
    if (leaving.length + arriving.length === 0) return 'untouched';
    const room = roomFor(this.#request);
    this.#reachesEnd &&= this.#matches.length - leaving.length + arriving.length <= room;
    const entering = arriving.sort(matcher.compare).slice(0, room);
    this.#exchange(
      leaving,
      entering.map((match) => identified(table, match, this.tick)),
    );
    for (const { key } of this.#matches.splice(room)) this.#byKey.delete(key);
    this.#entities.length = this.#matches.length;
    return this.#reachesEnd || this.#matches.length >= Math.max(limit, 1) ? 'patched' : 'unknown';
  }

  #exchange(leaving: readonly Match[], entering: readonly Match[]): void {
    for (const match of entering) this.#byKey.set(match.key, match);
    if (leaving.length + entering.length > MOST_SPLICES) {
      const gone = new Set(leaving);
      // Two sorted runs, which a sort merges in one pass.
      const runs = this.#matches.filter((match) => !gone.has(match)).concat(entering);
      this.#hold(runs.sort(this.#matcher.compare));
      return;
    }
    for (const match of leaving) {
      const at = this.#placeOf(match);
      this.#matches.splice(at, 1);
      this.#entities.splice(at, 1);
    }
    for (const match of entering) {
      const at = this.#placeOf(match);
      this.#matches.splice(at, 0, match);
      this.#entities.splice(at, 0, match.entity);
    }
  }

  #hold(matches: Match[]): void {
    this.#matches = matches;
    this.#entities = matches.map(({ entity }) => entity);
  }

  /** No two records compare equal, so a match that is held is found at its own place. */
  #placeOf(match: Match): number {
    return countBefore(this.#matches, (other) => this.#matcher.compare(other, match) < 0);
  }
}
