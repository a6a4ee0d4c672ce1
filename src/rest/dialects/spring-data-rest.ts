import type { Dialect, DialectModel, Untyped } from '../options.js';
import { page } from '../paging.js';
import { pageSize, type SizeOptions, unwrapping } from './shared.js';

/** Spring Data REST: HAL, with pages counted from 0. A record that shows no key gets it from its `self` link. */
export function springDataRest(options?: SizeOptions): Dialect {
  const size = pageSize(options);
  return (model) => ({
    params: { sort: model.key },
    unwrap: unwrapping({ list: embeddedIn, one: (body) => body }, (resource) => recordOf(model, resource)),
    paging: page({
      first: 0,
      sizeParam: 'size',
      size,
      total: (body) => body.page?.totalElements,
      hasMore: (body) => Boolean(body._links?.next),
    }),
  });
}

/** An empty list may have no `_embedded`, and one with subclasses has a member for each. */
function embeddedIn(body: Untyped): unknown[] {
  if (!body._embedded && !body.page)
    throw new Error('the reply has neither `_embedded` nor `page`. Check `path`');
  return Object.values(body._embedded ?? {}).flat();
}

function recordOf({ key, layout }: DialectModel, { _links, _embedded, ...fields }: Untyped) {
  // The link may end in a template, as in `orders/7{?projection}`.
  const [, linked] = /([^/{?]+)\/?([{?].*)?$/.exec(_links?.self?.href ?? '') ?? [];
  if (fields[key] !== undefined || linked === undefined) return fields;
  const spelt = decodeURIComponent(linked);
  return { ...fields, [key]: layout?.readKey(spelt) ?? spelt };
}
