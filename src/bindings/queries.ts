import { internalsOf } from '../cache/internals.js';
import { badQuery, placeIn } from '../query/filter.js';
import { LiveQuery } from '../query/live.js';
import { Matcher, type Request } from '../query/request.js';
import type { Fields } from '../value/json.js';
import { valuesAt } from '../value/paths.js';
import type { Source } from './source.js';
import { Tally, Total } from './tally.js';

const NOT_A_QUERY =
  'Expected a query of an open cache, such as db.orders.where(…), without all() or count().';

/** Text that is the same for two requests only if they ask the same of one table, filter functions aside. */
function spell(request: Request): string {
  const { table, tests, after, ...rest } = request;
  const start = after && new Matcher(request).start;
  return JSON.stringify([rest, tests.length, start], (name, part) =>
    // JSON would write both infinities, one of which stands for null, as null.
    name === 'place' ? part.path : typeof part === 'number' ? [String(part)] : part,
  );
}

export function rowsSource(query: object): Source<readonly Fields[]> {
  const { store, request } = internalsOf(query, NOT_A_QUERY);
  return {
    asks: [request.table, spell(request)],
    tests: request.tests,
    start(emit, fail) {
      const live = new LiveQuery(store, request, emit, fail);
      return () => live.stop();
    },
  };
}

/** The total at a path, or without one the number of rows. */
export function totalSource(query: object, path?: string): Source<number> {
  const { store, request: asked } = internalsOf(query, NOT_A_QUERY);
  const request = { ...asked, includes: [] };
  const steps = path === undefined ? undefined : placeIn(request.table, path).steps;
  const amounts =
    steps &&
    ((entity: Fields) =>
      [...valuesAt(entity, steps)].map((value) => {
        if (value == null || typeof value === 'number') return value ?? 0;
        throw badQuery(request.table, String(path), 'Only numbers can be summed');
      }));
  return {
    asks: [request.table, spell(request), path],
    tests: request.tests,
    start(emit, fail) {
      const totalOf = (rows: readonly Fields[]) => {
        try {
          const total = new Total(amounts);
          for (const row of rows) total.add(row, 1);
          emit(total.value);
        } catch (error) {
          fail(error);
        }
      };
      // Whether a record is inside a window depends on the others, so a window's rows have to be held.
      const live =
        request.offset > 0 || request.limit < Infinity
          ? new LiveQuery(store, request, totalOf, fail)
          : new Tally(store, request, amounts, emit, fail);
      return () => live.stop();
    },
  };
}
