import type { Dialect } from '../options.js';
import { link } from '../paging.js';
import { lastSegment, singular, snakeCase } from './names.js';
import { pageSize, type SizeOptions } from './shared.js';

/** Shopify's REST Admin API: `orders.json`, `{ order }` and `page_info`. `changedSince` needs only `field: 'updated_at'`. */
export function shopify(options?: SizeOptions): Dialect {
  const size = pageSize(options) ?? 250;
  return ({ name, key: keyField }, { path = `${snakeCase(name)}.json`, changedSince }) => {
    const plural = lastSegment(path) ?? name;
    const root = singular(plural);
    return {
      path,
      // Shopify lists only the open orders unless it is asked for all.
      params: plural === 'orders' ? { status: 'any' } : {},
      unwrap: { list: (body) => body[plural], one: (body) => body[root] },
      wrap: (dto) => ({ [root]: dto }),
      paging: link({ sizeParam: 'limit', size }),
      changedSince: changedSince && { field: changedSince.field, param: 'updated_at_min' },
      request: ({ op, key }, { body }) =>
        op === 'update' ? { method: 'PUT', body: { [root]: { ...body[root], [keyField]: key } } } : undefined,
    };
  };
}
