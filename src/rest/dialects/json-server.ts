import type { Dialect } from '../options.js';
import { page } from '../paging.js';
import { listUnder, pageSize, type SizeOptions, sinceFilter } from './shared.js';

/** json-server 0.17: `_page` and `_limit`. `changedSince` needs only `field`. */
export function jsonServer(options?: SizeOptions): Dialect {
  const size = pageSize(options);
  return (_, chosen) => ({
    paging: page({ param: '_page', sizeParam: '_limit', size }),
    changedSince: sinceFilter(chosen, (field, since) => ({ [`${field}_gte`]: since })),
  });
}

/** json-server 1: `_page` and `_per_page`, with lists under `data`. `changedSince` needs only `field`. */
export function jsonServer1(options?: SizeOptions): Dialect {
  const size = pageSize(options);
  return (_, chosen) => ({
    unwrap: { list: listUnder('data') },
    paging: page({
      param: '_page',
      sizeParam: '_per_page',
      size,
      total: (body) => body.items,
      hasMore: (body) => Boolean(body.next),
    }),
    changedSince: sinceFilter(chosen, (field, since) => ({ [`${field}:gte`]: since })),
  });
}
