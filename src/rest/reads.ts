import type { ListRequest, Page, Version } from '../sync/remote.js';
import { isExpired } from '../sync/round/backoff.js';
import { isPlain, type JsonObject, type Key, own } from '../value/json.js';
import { encodeRequest } from './body.js';
import { type Call, type Client, failure, isDeferral, statusFailure } from './client.js';
import { nextLink } from './headers.js';
import { firstQuery, listRequest, smallestListCall } from './list-request.js';
import { hasList, isGone, sendPastOutage } from './not-found.js';
import type { Reply } from './reply.js';
import type { Resource } from './resource.js';
import { escapeKey, withParams } from './urls.js';

// An ETag covers the body alone, so a full first page looks unchanged when a second page appears.
const VALIDATOR_LIFETIME_MS = 3_600_000;

/** The query of the next page, how many records came before it, and the lowest total that was stated so far. */
type Place = { query: string; seen: number; total?: number };

export async function list(
  client: Client,
  resource: Resource,
  { since, place, validator }: ListRequest,
  signal: AbortSignal,
): Promise<Page | 'unchanged'> {
  const { paging, unwrap } = resource;
  // The engine hands back the place that an earlier page gave it.
  const {
    query,
    seen: before,
    total: earlierTotal,
  } = (place as Place | undefined) ?? {
    query: firstQuery(resource, since),
    seen: 0,
  };
  const known = place ? undefined : etagIn(validator);
  // Across origins If-None-Match needs a preflight, which the server may refuse.
  const sameOrigin = (globalThis.location?.origin ?? client.base.origin) === client.base.origin;
  const request = listRequest(resource, query, known && sameOrigin ? { 'if-none-match': known } : {});
  const call: Call = { request, signal, model: resource.model.name };
  const guessed = place && (paging.style === 'page' || paging.style === 'offset');
  const reply = await (guessed ? sendPastOutage(client, resource, call) : client.send(call));
  const { status, headers } = reply;
  const etag = headers.get('etag');

  if (known && status === 304)
    return nextLink(headers) ? list(client, resource, { since }, signal) : 'unchanged';
  if (status === 204 || (guessed && (isGone(status) || status === 416)))
    return { records: [], shortfall: shortOfTotal(before, earlierTotal) };
  if (!reply.ok || resource.isRefusal?.(reply)) throw statusFailure(call, reply);

  const records = reply.body != null && unwrap?.list ? unwrap.list(reply.body) : reply.body;
  if (!Array.isArray(records)) {
    throw failure(call, 'remote', 'did not return a list. Set `unwrap.list` or a `dialect`', { status });
  }
  const seen = before + records.length;
  const total = paging.total(reply);
  // Records that are deleted during the listing lower the total. Those that are added may never be reached.
  let lowestTotal = total === undefined ? earlierTotal : Math.min(total, earlierTotal ?? total);
  // `unwrap.list` may drop records that the total counts.
  const hasDropped = [reply.body, ...Object.values(reply.body)].some(
    (part) => Array.isArray(part) && part.length > records.length,
  );
  if (hasDropped || paging.style === 'none') lowestTotal = 0;
  const next = paging.next({ reply, query, count: records.length, seen, total });
  if (next === '' || (next === query && !place && seen > 0)) {
    throw failure(call, 'remote', 'gave a next link with no new query. Choose another `paging`', { status });
  }
  if (next !== undefined && next !== query)
    return {
      records,
      total,
      next: { query: next, seen, ...(lowestTotal !== undefined && { total: lowestTotal }) },
      isFull: records.length === paging.size,
      isCounted: paging.style !== 'cursor' && isCounted(query, next),
    };
  const hasUnfollowedLink = !place && paging.guessesNext && pointsToMore(reply.body);
  const shortfall = hasUnfollowedLink
    ? 'ends though its body points to more'
    : shortOfTotal(seen, lowestTotal);
  if (place || !etag || shortfall) return { records, total, shortfall };
  return etag === known ? 'unchanged' : { records, total, validator: `${Date.now()} ${etag}` };
}

function shortOfTotal(seen: number, total = 0): string | undefined {
  return seen < total ? `ends after ${seen} of ${total} records` : undefined;
}

/** Whether an envelope has a next link, a cursor, a "has more" or a count of pages above 1, under one of their usual names. */
function pointsToMore(body: unknown, depth = 0): boolean {
  return (
    depth < 3 &&
    isPlain(body) &&
    Object.entries(body).some(([name, value]) =>
      /^(@odata\.|@)?(next_?(link|url|page|cursor|(page_?)?token|page_?url)?|has_?(more|next(_?page)?))$/i.test(
        name,
      )
        ? value
        : (/^(total_?)?pages$/i.test(name) && Number(value) > 1) || pointsToMore(value, depth + 1),
    )
  );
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
  return isExpired(Number(madeAt), VALIDATOR_LIFETIME_MS) ? undefined : etag;
}

/** The record in a reply; `null` if `unwrap.one` says that none matched, `undefined` if there is no telling. */
export function recordIn({ unwrap, model }: Resource, { body }: Reply): JsonObject | null | undefined {
  if (body == null) return undefined;
  const record = unwrap?.one ? unwrap.one(body) : body;
  if (record === null) return null;
  // It was parsed from JSON, and the engine checks the rest.
  return isPlain(record) && own(record, model.key) != null ? (record as JsonObject) : undefined;
}

export async function read(
  client: Client,
  resource: Resource,
  key: Key,
  signal: AbortSignal,
  takesAny404 = false,
): Promise<Version | null> {
  const { model } = resource;
  const url = withParams(resource.itemPath(escapeKey(key)), resource.itemParams());
  const request = encodeRequest(resource.request({ op: 'read', key }, { method: 'GET', url, headers: {} }));
  const call = { request, signal, model: model.name, key };
  const reply = await (takesAny404 && hasList(resource)
    ? client.send(call)
    : sendPastOutage(client, resource, call));
  const { status, headers } = reply;
  if (isGone(status)) return null;
  if (!reply.ok || resource.isRefusal?.(reply)) throw statusFailure(call, reply);
  const record = recordIn(resource, reply);
  if (record === undefined) {
    const reason = `did not return a record with "${model.key}". Set \`unwrap.one\` or a \`dialect\``;
    throw failure(call, 'remote', reason, { status });
  }
  return record && { record, etag: headers.get('etag') ?? undefined };
}

export async function probe(client: Client, resource: Resource, signal: AbortSignal): Promise<void> {
  const call = smallestListCall(resource, signal);
  const reply = await client.send(call);
  const { ok, status, headers } = reply;
  // A create that gets a 503 is not in doubt, so that alone is no reason to hold it back.
  const away = status !== 503 && (status >= 500 || isDeferral(status));
  if (away || (!ok && headers.has('retry-after'))) throw statusFailure(call, reply);
}
