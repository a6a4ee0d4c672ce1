import { captured } from '../model/codecs/capture.js';
import type { Place } from '../model/schema/place.js';
import type { SortKey } from '../record/row.js';
import { compareKeys, sortKey } from '../store/indexes/index-keys.js';
import type { Table } from '../store/table.js';
import type { Fields, Key } from '../value/json.js';
import { valueAt } from '../value/paths.js';
import { type Clause, placeIn, type Test, testFor } from './filter.js';

export interface Ordering {
  readonly place: Place;
  readonly descending: boolean;
}

/** All that a query asks for. */
export interface Request {
  readonly table: Table;
  readonly clauses: readonly Clause[];
  readonly tests: readonly Test[];
  readonly order: readonly Ordering[];
  readonly offset: number;
  readonly limit: number;
  readonly after: Fields | undefined;
  readonly includes: readonly string[];
}

export function everything(table: Table): Request {
  return {
    table,
    clauses: [],
    tests: [],
    order: [],
    offset: 0,
    limit: Infinity,
    after: undefined,
    includes: [],
  };
}

/** The entity of `after()` as it is now, since the app may pass a draft's value and go on editing it. */
export function cursorFrom({ spec }: Table, entity: Fields): Fields {
  const { computed, relations } = spec.layout;
  const fields = Object.getOwnPropertyDescriptors(entity);
  for (const [name, { get }] of Object.entries(fields)) {
    // A computed field stays unread, since it may throw on an unfinished value. Its getter will read the copy.
    if (relations.has(name) || (get && computed.has(name))) continue;
    fields[name] = { enumerable: true, value: captured(entity[name], spec.root.declarations(name)) };
  }
  return Object.defineProperties({}, fields);
}

/** A record that a request keeps, with its place in the order. */
export interface Match {
  readonly key: Key;
  readonly rev: number;
  readonly entity: Fields;
  readonly position: readonly SortKey[];
}

/** The request's order, ending with the key, so that no two records tie. */
export function totalOrder({ table, order }: Request): Ordering[] {
  const { key } = table.spec.layout;
  const byKey = order.findIndex(({ place }) => place.path === key);
  return byKey === -1
    ? [...order, { place: placeIn(table, key), descending: false }]
    : order.slice(0, byKey + 1);
}

/** Judges single entities by a request: the one definition that index reads, scans and live results all go by. */
export class Matcher {
  readonly order: readonly Ordering[];
  readonly start: readonly SortKey[] | undefined;
  readonly #tests: readonly Test[];

  constructor(request: Request) {
    this.order = totalOrder(request);
    this.#tests = [testFor(request.clauses), ...request.tests];
    this.start = request.after && this.positionOf(request.after);
  }

  positionOf(entity: Fields): SortKey[] {
    return this.order.map(({ place }) => sortKey(valueAt(entity, place.steps), place.leaf));
  }

  match(key: Key, rev: number, entity: Fields | undefined): Match | undefined {
    if (!entity || !this.#tests.every((test) => test(entity))) return undefined;
    const position = this.positionOf(entity);
    return this.start && this.#compare(position, this.start) <= 0
      ? undefined
      : { key, rev, entity, position };
  }

  /** A schema that trims or lower-cases its key can give two records one position. */
  readonly compare = (a: Match, b: Match): number =>
    this.#compare(a.position, b.position) || compareKeys(a.key, b.key);

  #compare(a: readonly SortKey[], b: readonly SortKey[]): number {
    for (let index = 0; index < a.length; index++) {
      const order = compareKeys(a[index] ?? 0, b[index] ?? 0);
      if (order !== 0) return this.order[index]?.descending ? -order : order;
    }
    return 0;
  }
}

/** The records that hold one of these keys at a place. */
export function holdingOneOf(table: Table, place: Place, oneOf: Key[]): Request {
  return {
    ...everything(table),
    clauses: [{ place, oneOf, noneOf: [], comparisons: [], substring: undefined }],
  };
}
