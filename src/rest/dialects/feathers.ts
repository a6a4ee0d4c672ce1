import { joinPath } from '../../value/json.js';
import { dottedPath } from '../issues.js';
import type { Dialect } from '../options.js';
import { offset } from '../paging.js';
import { listUnder, pageSize, type SizeOptions, sinceFilter, withoutLastParam } from './shared.js';

/** Feathers 5: `$skip` and `$limit` in key order, and Ajv's errors. `changedSince` needs only `field`. */
export function feathers(options?: SizeOptions): Dialect {
  const size = pageSize(options);
  return ({ key }, chosen) => ({
    params: { [`$sort[${key}]`]: 1 },
    unwrap: { list: listUnder('data') },
    paging: offset({ param: '$skip', sizeParam: '$limit', size, total: (body) => body.total }),
    changedSince: sinceFilter(chosen, (field, since) => ({ [`${field}[$gte]`]: since })),
    // Feathers would take a version in the query for a filter, and its 404 would pass for "already deleted".
    request: ({ op }, { url }) =>
      op === 'delete' && typeof chosen.concurrency === 'object' ? { url: withoutLastParam(url) } : undefined,
    issues: ({ data }) =>
      Array.isArray(data) && data.length > 0
        ? data.map(({ instancePath = '', params, message }) => {
            const path = dottedPath(instancePath);
            const field = params?.missingProperty ?? params?.additionalProperty;
            return { path: field ? joinPath(path, field) : path, message: String(message) };
          })
        : undefined,
  });
}
