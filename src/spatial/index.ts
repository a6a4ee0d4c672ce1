import { internalsOf } from '../cache/internals.js';
import { HaversackError } from '../errors.js';
import type { AnyModel, Entity, Models } from '../model/types/model.js';
import { LiveQuery } from '../query/live.js';
import { sameElements } from '../query/relations.js';
import type { Included, Query } from '../query/types.js';
import type { Fields } from '../value/json.js';
import { Listeners } from '../value/listeners.js';
import { type Bounds, rectanglesOf } from './bounds.js';
import { type Locate, type Locator, readLocator } from './locator.js';
import { RowTree } from './row-tree.js';

export type { Bounds, Point } from './bounds.js';

/** A query's rows by where they are. It follows the cache as a live query does. */
export interface SpatialIndex<Row> {
  /** The rows whose point or box meets `bounds`, edges included, in the query's order. */
  search(bounds: Bounds): Row[];
  /**
   * Calls `listener` with those rows, asynchronously, and then whenever they change.
   * Returns the function that unsubscribes.
   */
  subscribe(bounds: Bounds, listener: (rows: readonly Row[]) => void): () => void;
  /** Stops following the cache, ends the subscriptions and frees the rows. */
  close(): void;
}

/**
 * Loads a collection's or query's rows into an R-tree in memory, and keeps it current.
 * A row with a missing coordinate is nowhere.
 */
export function spatialIndex<Ms extends Models, M extends AnyModel, P = never>(
  query: Query<Ms, M, P>,
  locator: NoInfer<Locator<Entity<M>, Included<Ms, M, P>>>,
): Promise<SpatialIndex<Included<Ms, M, P>>>;
export async function spatialIndex(query: object, locator: Locate | Record<string, string>): Promise<object> {
  const { store, request } = internalsOf(
    query,
    'spatialIndex takes a collection or query of a cache, such as db.orders.',
  );
  const locate = readLocator(request.table, locator);
  const tree = new RowTree((row: Fields) => {
    try {
      return rectanglesOf(locate(row));
    } catch (error) {
      store.onError(error);
      return [];
    }
  });
  const listeners = new Listeners<[]>(store.onError);
  let state: 'loading' | 'open' | 'closed' = 'loading';

  const live = await new Promise<LiveQuery>((resolve, reject) => {
    const take = (rows: readonly Fields[]) => {
      tree.replace(rows);
      state = 'open';
      resolve(started);
      listeners.emit();
    };
    const started: LiveQuery = new LiveQuery(store, request, take, (error) => {
      if (state !== 'loading') return store.onError(error);
      started.stop();
      reject(error);
    });
  });

  const areaOf = (bounds: Bounds) => {
    store.assertOpen();
    if (state === 'closed') throw new HaversackError('closed', 'This spatial index is closed. Make another.');
    const area = rectanglesOf(bounds);
    if (area.length > 0) return area;
    const message = 'Bounds are { west, south, east, north } in degrees, with south no greater than north.';
    throw new HaversackError('invalid', message, { model: request.table.name });
  };

  return Object.freeze({
    search: (bounds) => tree.search(areaOf(bounds)),
    subscribe(bounds, listener) {
      const area = areaOf(bounds);
      let shown: readonly Fields[] | undefined;
      let subscribed = true;
      const show = () => {
        const rows = tree.search(area);
        if (!subscribed || state === 'closed' || sameElements(rows, shown)) return;
        shown = Object.freeze(rows);
        listener(shown);
      };
      const remove = listeners.add(show);
      Promise.resolve().then(show).catch(store.onError);
      return () => {
        subscribed = false;
        remove();
      };
    },
    close() {
      state = 'closed';
      live.stop();
      listeners.clear();
      tree.replace([]);
    },
  } satisfies SpatialIndex<Fields>);
}
