import type { ListRequest, Page, Version } from '../sync/remote.js';
import { isPlain, type JsonObject, type Key, own } from '../value/json.js';
import { type Call, type Client, failure, isDeferral, statusFailure } from './client.js';
import { nextLink } from './headers.js';
import type { Params, RestRequest } from './options.js';
import type { Reply } from './reply.js';
import type { Resource } from './resource.js';
import { escapeKey, queryOf, setParams } from './urls.js';

// An ETag covers the body alone, so a full first page looks unchanged when a second page appears.
const VALIDATOR_LIFETIME_MS = 3_600_000;

/** The query of the next page, and how many records came before it. */
type Place = { query: string; seen: number };

function firstQuery(resource: Resource, since?: string | number, smallest?: boolean): string {
  const param = resource.changedSince ? resource.changedSince.param : undefined;
  let filter: Params = {};
  if (param && since !== undefined) filter = typeof param === 'string' ? { [param]: since } : param(since);
  return setParams(queryOf(resource.path), {
    ...resource.params(),
    ...filter,
    ...resource.paging.first(smallest),
  });
}

export function listRequest(resource: Resource, query = firstQuery(resource), headers = {}): RestRequest {
  const url = resource.path.replace(/\?.*|$/, () => query && `?${query}`);
  return resource.request({ op: 'list' }, { method: 'GET', url, headers });
}

export async function list(
  client: Client,
  resource: Resource,
  { since, place, validator }: ListRequest,
  signal: AbortSignal,
): Promise<Page | 'unchanged'> {
  const { paging, unwrap } = resource;
  // The engine hands back the place that an earlier page gave it.
  const { query, seen: before } = (place as Place | undefined) ?? {
    query: firstQuery(resource, since),
    seen: 0,
  };
  const known = place ? undefined : etagIn(validator);
  // Across origins If-None-Match needs a preflight. There the browser's own cache sends it, which needs none.
  const sameOrigin = (globalThis.location?.origin ?? client.base.origin) === client.base.origin;
  const request = listRequest(resource, query, known && sameOrigin ? { 'if-none-match': known } : {});
  const call: Call = { request, signal, model: resource.model.name, cache: known ? 'no-cache' : 'reload' };
  const reply = await client.send(call);
  const { status, headers } = reply;
  const etag = headers.get('etag');

  if (known && status === 304)
    return nextLink(headers) ? list(client, resource, { since }, signal) : 'unchanged';
  const guessed = place && (paging.style === 'page' || paging.style === 'offset');
  if (status === 204 || (guessed && (status === 404 || status === 416))) return { records: [] };
  if (!reply.ok) throw statusFailure(call, reply);

  const records = reply.body != null && unwrap?.list ? unwrap.list(reply.body) : reply.body;
  if (!Array.isArray(records)) {
    throw failure(call, 'remote', 'did not return a list. Set `unwrap.list` or a `dialect`', { status });
  }
  const seen = before + records.length;
  const total = paging.total(reply);
  const next = paging.next({ reply, query, count: records.length, seen, total });
  if (next === '' || (next === query && !place && seen > 0)) {
    throw failure(call, 'remote', 'gave a next link with no new query. Choose another `paging`', { status });
  }
  if (next !== undefined && next !== query)
    return {
      records,
      total,
      next: { query: next, seen },
      isCounted: paging.style !== 'cursor' && isCounted(query, next),
    };
  if (place || !etag) return { records, total };
  return etag === known ? 'unchanged' : { records, total, validator: `${Date.now()} ${etag}` };
}

/** Whether the parameters that lead to the next page are numbers, as an offset or a page's is. A cursor seldom is. */
function isCounted(query: string, next: string): boolean {
  const before = new URLSearchParams(query);
  return [...new URLSearchParams(next)].some(
    ([name, value]) => value !== before.get(name) && /^\d+$/.test(value),
  );
}

function etagIn(validator = ''): string | undefined {
  const [, madeAt, etag] = /^(\d+) (.+)/.exec(validator) ?? [];
  return Math.abs(Date.now() - Number(madeAt)) < VALIDATOR_LIFETIME_MS ? etag : undefined;
}

/** The record in a reply; `null` if `unwrap.one` says that none matched, `undefined` if there is no telling. */
export function recordIn({ unwrap, model }: Resource, { body }: Reply): JsonObject | null | undefined {
  if (body == null) return undefined;
  const record = unwrap?.one ? unwrap.one(body) : body;
  if (record === null) return null;
  // It was parsed from JSON, and the engine checks the rest.
  return isPlain(record) && own(record, model.key) != null ? (record as JsonObject) : undefined;
}

export const isGone = (status: number) => status === 404 || status === 410;

export async function read(
  client: Client,
  resource: Resource,
  key: Key,
  signal: AbortSignal,
): Promise<Version | null> {
  const { model } = resource;
  const proposed = { method: 'GET', url: resource.itemPath(escapeKey(key)), headers: {} };
  const call = { request: resource.request({ op: 'read', key }, proposed), signal, model: model.name, key };
  const reply = await client.send(call);
  const { status, headers } = reply;
  if (isGone(status)) return null;
  if (!reply.ok) throw statusFailure(call, reply);
  const record = recordIn(resource, reply);
  if (record === undefined) {
    const reason = `did not return a record with "${model.key}". Set \`unwrap.one\` or a \`dialect\``;
    throw failure(call, 'remote', reason, { status });
  }
  return record && { record, etag: headers.get('etag') ?? undefined };
}

// A GET of the list, because gateways often answer HEAD or an unknown path without CORS headers.
export async function probe(client: Client, resource: Resource, signal: AbortSignal): Promise<void> {
  const request = listRequest(resource, firstQuery(resource, undefined, true));
  const call = { request, signal, model: resource.model.name, peek: true };
  const reply = await client.send(call);
  const { ok, status, headers } = reply;
  // A create that gets a 503 is not in doubt, so that alone is no reason to hold it back.
  const away = status !== 503 && (status >= 500 || isDeferral(status));
  if (away || (!ok && headers.has('retry-after'))) throw statusFailure(call, reply);
}
