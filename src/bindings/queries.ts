import { internalsOf } from '../cache/internals.js';
import { LiveQuery } from '../query/live.js';
import { Matcher, type Request } from '../query/request.js';
import { amountsAt, totalOf } from '../query/total.js';
import type { Fields } from '../value/json.js';
import type { Source } from './source.js';
import { Tally } from './tally.js';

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
  const amounts = path === undefined ? undefined : amountsAt(request.table, path);
  return {
    asks: [request.table, spell(request), path],
    tests: request.tests,
    start(emit, fail) {
      const emitTotal = (rows: readonly Fields[]) => {
        try {
          emit(totalOf(rows, amounts));
        } catch (error) {
          fail(error);
        }
      };
      // Whether a record is inside a window depends on the others, so a window's rows have to be held.
      const live =
        request.offset > 0 || request.limit < Infinity
          ? new LiveQuery(store, request, emitTotal, fail)
          : new Tally(store, request, amounts, emit, fail);
      return () => live.stop();
    },
  };
}
