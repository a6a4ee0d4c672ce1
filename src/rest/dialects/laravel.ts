import { own } from '../../value/json.js';
import type { Dialect } from '../options.js';
import { nextUrl } from '../paging.js';
import { listUnder } from './shared.js';

/** Laravel: API resources under `data` or bare models, any of its paginators, and its validation errors. */
export function laravel(): Dialect {
  return ({ key }) => ({
    // A bare model may have a column named `data`, but a wrapper never has the key.
    unwrap: { list: listUnder('data'), one: (body) => (own(body, key) === undefined ? body.data : body) },
    paging: nextUrl({
      next: (body) => body.links?.next ?? body.next_page_url,
      total: (body) => body.meta?.total ?? body.total,
      keepParams: true,
    }),
  });
}
