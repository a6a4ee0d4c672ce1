import type { Dialect } from '../options.js';
import { offset } from '../paging.js';
import { setParams, withQuery } from '../urls.js';
import { pageSize, type SizeOptions, sinceFilter, withoutLastParam } from './shared.js';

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
