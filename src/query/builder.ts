import type { Store } from '../store/store.js';
import type { Fields } from '../value/json.js';
import { valueAt } from '../value/paths.js';
import { badQuery, parseFilter, placeIn, type Test } from './filter.js';
import { LiveQuery } from './live.js';
import { explain } from './planner.js';
import { tablesIncluded, withRelations } from './relations.js';
import { cursorFrom, type Request } from './request.js';
import { amountsAt, totalOf } from './total.js';
import type { Explanation } from './types.js';
import { inView, type Overlay, type View } from './view.js';

interface Parts {
  readonly store: Store;
  readonly request: Request;
  readonly overlay: Overlay | undefined;
}

const parts = new WeakMap<object, Parts>();

/** What a query reads and asks for. Undefined for what is no query. */
export function partsOf(query: object): Parts | undefined {
  return parts.get(query);
}

/** The untyped implementation of `Query`, which documents it. */
export class QueryBuilder {
  readonly #store: Store;
  readonly #request: Request;
  readonly #overlay: Overlay | undefined;

  constructor(store: Store, request: Request, overlay?: Overlay) {
    this.#store = store;
    this.#request = request;
    this.#overlay = overlay;
    parts.set(this, { store, request, overlay });
    // A framework's proxy could not reach the private fields, and frameworks leave frozen objects alone.
    Object.freeze(this);
  }

  where(filter: unknown): QueryBuilder {
    return this.#with({ clauses: [...this.#request.clauses, ...parseFilter(this.#request.table, filter)] });
  }

  filter(test: Test): QueryBuilder {
    if (typeof test !== 'function')
      throw this.#refusal('filter', 'Expected a function; use where() for an object');
    return this.#with({ tests: [...this.#request.tests, test] });
  }

  orderBy(path: string, direction = 'asc'): QueryBuilder {
    const { table, order } = this.#request;
    const place = placeIn(table, path);
    if (place.plural || (place.leaf?.type === 'object' && !place.leaf.coded))
      throw this.#refusal(path, 'A list or object has no one value to sort by');
    if (direction !== 'asc' && direction !== 'desc')
      throw this.#refusal(path, `The direction is 'asc' or 'desc', not "${direction}"`);
    if (order.some((step) => step.place.path === path)) return this.#with({});
    return this.#with({ order: [...order, { place, descending: direction === 'desc' }] });
  }

  limit(count: number): QueryBuilder {
    return this.#with({ limit: count === Infinity ? count : this.#whole('limit', count) });
  }

  offset(count: number): QueryBuilder {
    return this.#with({ offset: this.#whole('offset', count) });
  }

  after(entity: Fields): QueryBuilder {
    if (this.#request.table.spec.keyOf(entity ?? {}) === undefined)
      throw this.#refusal('after', 'Expected an entity of this model');
    return this.#with({ after: cursorFrom(this.#request.table, entity) });
  }

  include(...relations: string[]): QueryBuilder {
    tablesIncluded(this.#store.tables, this.#request.table, relations);
    return this.#with({ includes: [...new Set([...this.#request.includes, ...relations])] });
  }

  all(): Promise<Fields[]> {
    return this.#run((view, request) => rowsOf(view, request));
  }

  first(): Promise<Fields | undefined> {
    return this.at(0);
  }

  async at(index: number): Promise<Fields | undefined> {
    this.#whole('at', Math.abs(index));
    return this.#run(async (view, request) => {
      const at = index < 0 ? (await view.count(request)) + index : index;
      return at < 0 || at >= request.limit
        ? undefined
        : (await rowsOf(view, { ...request, offset: request.offset + at, limit: 1 }))[0];
    });
  }

  count(): Promise<number> {
    return this.#run((view, request) => view.count(request));
  }

  async pluck(path: string): Promise<unknown[]> {
    const { steps } = placeIn(this.#request.table, path);
    return (await this.#with({ includes: [] }).all()).map((entity) => valueAt(entity, steps));
  }

  async sum(path: string): Promise<number> {
    const amounts = amountsAt(this.#request.table, path);
    return totalOf(await this.#with({ includes: [] }).all(), amounts);
  }

  explain(): Explanation {
    return explain(this.#request);
  }

  subscribe(listener: (rows: readonly Fields[]) => void): () => void {
    if (this.#overlay) throw this.#refusal('subscribe', 'Subscribe on the cache, not inside $transaction');
    if (typeof listener !== 'function') throw this.#refusal('subscribe', 'Expected a function');
    const live = new LiveQuery(this.#store, this.#request, listener);
    return () => live.stop();
  }

  async #run<T>(work: (view: View, request: Request) => Promise<T>): Promise<T> {
    const [result] = await inView(this.#store, this.#overlay, async (view) =>
      work(view, await view.current(this.#request)),
    );
    return result;
  }

  #with(change: Partial<Request>): QueryBuilder {
    return new QueryBuilder(this.#store, { ...this.#request, ...change }, this.#overlay);
  }

  #whole(step: string, count: number): number {
    if (!Number.isSafeInteger(count) || count < 0)
      throw this.#refusal(step, `Expected a whole number from 0, not ${count}`);
    return count;
  }

  #refusal(path: string, message: string): Error {
    return badQuery(this.#request.table, path, message);
  }
}

async function rowsOf(view: View, request: Request): Promise<Fields[]> {
  const entities = (await view.find(request)).map(({ entity }) => entity);
  return withRelations(view, request.table, entities, request.includes);
}
