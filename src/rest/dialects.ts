import { joinPath, own } from '../value/json.js';
import { checkOptions, count } from './check-options.js';
import { dottedPath, nestedIssues } from './issues.js';
import type { Dialect, Params, ResourceOptions, Untyped } from './options.js';
import { nextUrl, offset, page } from './paging.js';
import { setParams, withQuery } from './urls.js';

interface SizeOptions {
  /** How many records to ask for at once. Default: 500. */
  pageSize?: number;
}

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

/**
 * Django REST Framework: trailing slashes, any of its three paginators or none, and its field errors.
 * `changedSince` needs only `field` if django-filter offers `<field>__gte`.
 */
export function drf(): Dialect {
  return ({ name }, chosen) => ({
    path: `${name}/`,
    unwrap: { list: listUnder('results') },
    paging: nextUrl({ total: (body) => body.count }),
    changedSince: sinceFilter(chosen, (field, since) => ({ [`${field}__gte`]: since })),
    issues: (body) =>
      typeof body.detail === 'string' ? undefined : nestedIssues(body, ['non_field_errors', '__all__']),
  });
}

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

/** Rails: bodies wrapped as `{ order: … }`, and Active Model's errors. Set `wrap` for an irregular plural. */
export function rails(): Dialect {
  return ({ name }, { path = snakeCase(name) }) => {
    const root = singular(/(\w+)(\.json)?\/?(\?|$)/.exec(path)?.[1] ?? name);
    return {
      path,
      wrap: (dto) => ({ [root]: dto }),
      // Rails' own error pages are `{ status, error }`, where neither is a field.
      issues: (body) =>
        typeof body.error === 'string' ? undefined : nestedIssues(body.errors ?? body, ['base']),
    };
  };
}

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

/** PostgREST and Supabase: rows by `?id=eq.1`, and `limit` with `offset`. `changedSince` needs only `field`. */
export function postgrest(options?: SizeOptions): Dialect {
  const size = pageSize(options);
  return ({ name, key: keyField }, chosen) => {
    const { path = name, concurrency } = chosen;
    const itemPath = (escapedKey: string) =>
      withQuery(path, `${encodeURIComponent(keyField)}=eq.${escapedKey}`);
    return {
      itemPath,
      params: { order: keyField },
      unwrap: { one: (body) => (Array.isArray(body) ? (body[0] ?? null) : body) },
      paging: offset({ size }),
      changedSince: sinceFilter(chosen, (field, since) => ({ [field]: `gte.${since}` })),
      request({ op, base }, { url, body }) {
        if (op === 'list' || op === 'read') return undefined;
        // Without the rows in the reply, a write that matched nothing looks like one that worked.
        const headers = { prefer: 'return=representation' };
        if (op === 'create' || typeof concurrency !== 'object') return { headers };
        const field = concurrency.versionField;
        const version = base[field];
        const filter = setParams('', { [field]: version == null ? 'is.null' : `eq.${version}` });
        if (op === 'delete')
          return { headers, url: withQuery(version == null ? url : withoutLastParam(url), filter) };
        // A counter is moved on here. Any other kind of version needs a trigger.
        const next = typeof version === 'number' ? version + 1 : undefined;
        return { headers, url: withQuery(url, filter), body: { ...body, [field]: next } };
      },
      // PostgREST answers 401 rather than 403 when a policy refuses a row to the anonymous role.
      isRefusal: ({ status, body }) => status === 401 && body?.code === '42501',
      issues: ({ message, details }) => {
        const column = /^Key \("?(\w+)"?\)=/.exec(details) ?? /column "(\w+)"/.exec(message);
        return column?.[1] ? [{ path: column[1], message }] : undefined;
      },
    };
  };
}

function pageSize(options: SizeOptions = {}) {
  checkOptions('A dialect, which is called as in dialects.drf(),', options, { pageSize: count });
  return options.pageSize;
}

/** A server that pages wraps its lists, and the same server without paging does not. */
function listUnder(field: string) {
  return (body: Untyped) => (Array.isArray(body) ? body : body[field]);
}

function sinceFilter(
  { changedSince }: ResourceOptions,
  filter: (field: string, since: string | number) => Params,
) {
  return (
    changedSince && {
      field: changedSince.field,
      param: (since: string | number) => filter(changedSince.field, since),
    }
  );
}

/** Takes off the version that a delete carries by default. */
function withoutLastParam(url: string) {
  return url.replace(/[?&][^?&]*$/, '');
}

function snakeCase(name: string) {
  return name.replace(/(?<=[a-z\d])[A-Z]/g, '_$&').toLowerCase();
}

/** Plurals that look as if they had gained more than an s. */
function hasPlainPlural(plural: string) {
  return /(movie|cookie|zombie|calorie|selfie|rookie|hoodie|smoothie|brownie|freebie|(^|_)(pie|tie|cache|niche|ache))s$/.test(
    plural,
  );
}

function singular(plural: string) {
  if (hasPlainPlural(plural)) return plural.slice(0, -1);
  if (/(series|species|news)$/.test(plural)) return plural;
  return plural.replace(/ies$/, 'y').replace(/(ss|x|ch|sh|status|alias|bus)es$|s$/, '$1');
}
