import { configError } from '../errors.js';
import type { Key } from '../value/json.js';
import { quietly } from '../value/quietly.js';
import type { Params } from './options.js';

export function resolveBaseUrl(baseUrl: string | URL): URL {
  const base = quietly(() => new URL(baseUrl, globalThis.location?.href));
  // The message leaves the value out, since it may hold a password.
  if (!base || !/^https?:\/\/[^?#]+$/.test(base.href) || base.username || base.password) {
    throw configError(
      'rest(): `baseUrl` must be an http(s) URL with no query or password. Only a browser takes a relative one.',
    );
  }
  if (!base.pathname.endsWith('/')) base.pathname += '/';
  return base;
}

/** A leading slash stays under `base`, as people expect when they write `path: '/orders'`. */
export function resolveUrl(base: URL, url: string): URL {
  const resolved = new URL(/^https?:/i.test(url) ? url : `./${url.replace(/^\/+/, '')}`, base);
  if (resolved.origin !== base.origin) {
    throw configError(`${resolved.origin} is not the origin of \`baseUrl\`, where credentials must stay`);
  }
  return resolved;
}

export function escapeKey(key: Key): string {
  // A URL parser resolves these even when they are escaped, and the request would hit the whole list.
  if (/^\.{0,2}$/.test(String(key))) throw configError(`the key "${key}" cannot be part of a URL`);
  return encodeURIComponent(key);
}

/** `query` with each of `params` set, in place of any value it had. */
export function setParams(query: string, params: Params): string {
  const search = new URLSearchParams(query);
  for (const [name, values] of Object.entries(params)) {
    search.delete(name);
    for (const value of [values ?? []].flat()) {
      if (typeof value === 'object') throw configError(`the parameter "${name}" must be text or a number`);
      search.append(name, String(value));
    }
  }
  // Only forms read + as a space. OData, for one, does not.
  return String(search).replaceAll('+', '%20');
}

export function withQuery(url: string, query: string): string {
  return query ? `${url}${url.includes('?') ? '&' : '?'}${query}` : url;
}

export function queryOf(url: string): string {
  return /^[^?#]*\?([^#]*)/.exec(url)?.[1] ?? '';
}

/** Reads `itemPath` backwards, so that the address of something else, such as a job, gives no key. */
export function keyInLocation(
  location: string,
  itemPath: (escapedKey: string) => string,
  keyType: 'string' | 'integer',
): Key | undefined {
  const [before = '', after = ''] = itemPath('\0').split('\0');
  const literal = (text: string) => text.replace(/\W/g, '\\$&');
  // A proxy may have rewritten all but the segment before the key.
  const lead = literal(before.replace(/^.*\/(?=.)/, ''));
  const found = new RegExp(`(?:^|/)${lead}([^/?#]+?)(?:${literal(after)})?/?(?:[?#]|$)`).exec(location)?.[1];
  if (!found) return undefined;
  if (keyType === 'string') return decodeURIComponent(found);
  return /^-?\d+$/.test(found) && Number.isSafeInteger(Number(found)) ? Number(found) : undefined;
}

/** `url` with each of `params` set in its query. Without any, it stays as it is spelt. */
export function withParams(url: string, params: Params): string {
  return Object.keys(params).length === 0
    ? url
    : withQuery(url.replace(/\?.*/, ''), setParams(queryOf(url), params));
}
