import { type Issue, messageOf } from '../errors.js';
import type { Refusal, StoredRequest } from '../record/state.js';
import type { Outcome, Write } from '../sync/remote.js';
import { detach } from '../value/detach.js';
import { findFlaw } from '../value/inspect.js';
import { assign, changedFields, equal, isPlain, type JsonObject, type Key, own } from '../value/json.js';
import { quietly } from '../value/quietly.js';
import { type EncodedRequest, encodeRequest, JSON_TYPE } from './body.js';
import { type Client, isDeferral, statusFailure } from './client.js';
import { alteredEtagError, createEtagSender } from './etags.js';
import { commonIssues } from './issues.js';
import { isGone, sendPastOutage } from './not-found.js';
import type { Operation, RestRequest } from './options.js';
import { recordIn } from './reads.js';
import type { Reply } from './reply.js';
import type { Resource } from './resource.js';
import { escapeKey, keyInLocation, setParams, withParams, withQuery } from './urls.js';

// A refusal's body is stored with the problem, and a debug page can run to megabytes.
const STORED_BODY = { recordBytes: 100_000, depth: 64 };

/** A write as the outbox holds it. A later release must still be able to send it. */
interface StoredWrite extends EncodedRequest {
  readonly op: Write['op'];
  readonly key?: Key | undefined;
}

export function prepare(resource: Resource, write: Write): StoredWrite {
  const { op, key, dto, base } = write;
  // The engine gives each kind of write the members that `Operation` promises for it.
  const request = resource.request({ op, key, dto, base } as Operation, propose(resource, write));
  return { op, ...(key !== undefined && { key }), ...encodeRequest(request) };
}

function propose(resource: Resource, write: Write): RestRequest {
  const { op, key, dto = {}, base = {}, etag, idempotencyKey } = write;
  const { update, versionField, idempotencyHeader, wrap = (fields) => fields } = resource;
  // Also for a create, so that no record is made that could never be read or changed.
  const itemPath = key === undefined ? '' : resource.itemPath(escapeKey(key));
  const url = withParams(op === 'create' ? resource.path : itemPath, resource.itemParams());
  const headers: Record<string, string | undefined> = {};
  if (op !== 'delete') headers['content-type'] = JSON_TYPE;
  if (op === 'create') {
    if (idempotencyHeader) headers[idempotencyHeader.toLowerCase()] = idempotencyKey;
    return { method: 'POST', url, headers, body: wrap(dto) };
  }

  if (resource.concurrency === 'etag') headers['if-match'] = etag;
  const version = versionField ? own(base, versionField) : undefined;
  if (op === 'delete') {
    const query = versionField && version != null ? setParams('', { [versionField]: String(version) }) : '';
    return { method: 'DELETE', url: withQuery(url, query), headers };
  }

  const merging = update === 'merge-patch';
  if (merging) headers['content-type'] = 'application/merge-patch+json';
  const fields = update === 'put' ? { ...dto } : patch(base, dto, write.fields, merging);
  if (versionField) assign(fields, versionField, version);
  return { method: update === 'put' ? 'PUT' : 'PATCH', url, headers, body: wrap(fields) };
}

/** The named fields of `after`, `null` for a removed one. With `deep`, nested objects keep only their changes. */
function patch(before: JsonObject, after: JsonObject, fields: readonly string[], deep: boolean): JsonObject {
  const result: JsonObject = {};
  for (const field of fields) {
    const from = own(before, field);
    const to = own(after, field) ?? null;
    const nested = deep && isPlain(from) && isPlain(to) && !equal(from, to);
    assign(result, field, nested ? patch(from, to, changedFields(from, to), true) : to);
  }
  return result;
}

/** Gives the function that sends a resource's prepared writes. */
export function createSender(client: Client, resource: Resource) {
  const send = createEtagSender((call) => sendPastOutage(client, resource, call));
  const isRefusal = (reply: Reply) => quietly(() => resource.isRefusal?.(reply)) ?? false;
  return async (stored: StoredRequest, signal: AbortSignal): Promise<Outcome> => {
    // The engine hands back what `prepare` returned.
    const request = stored as StoredWrite;
    const { op, key } = request;
    const call = { request, signal, model: resource.model.name, key, isRefusal, isCreate: op === 'create' };
    const reply = await send(call);
    const { ok, status } = reply;
    if (ok && !isRefusal(reply)) return outcomeOfSuccess(resource, op, reply);
    if ((!ok && status < 400) || status >= 500 || isDeferral(status)) throw statusFailure(call, reply);
    if (op === 'delete' && isGone(status)) return { kind: 'done', status };
    const isStale =
      op !== 'create' && (status === 412 || isGone(status) || (status === 409 && resource.versionField));
    if (!isStale) return { kind: 'refused', ...refusal(resource, reply) };
    const ifUnchanged = status === 412 ? alteredEtagError(call) : undefined;
    return { kind: 'stale', ifUnchanged, ...refusal(resource, reply) };
  };
}

function outcomeOfSuccess(resource: Resource, op: Write['op'], reply: Reply): Outcome {
  const { model, itemPath, isRefusal } = resource;
  const { status, headers, body } = reply;
  const location = op === 'create' && headers.get('location');
  const key = location ? quietly(() => keyInLocation(location, itemPath, model.keyType)) : undefined;
  let record: JsonObject | null | undefined;
  try {
    record = recordIn(resource, reply);
  } catch (error) {
    // Apps throw in `unwrap.one` for a refusal. But it may also have tripped over a success of another shape.
    const doubt = refusal(resource, reply);
    const issues = doubt.issues.length > 0 ? doubt.issues : [{ path: '', message: messageOf(error) }];
    return { kind: 'done', status, key, refusal: { ...doubt, issues } };
  }
  // A record may have such a field of its own.
  const saysNo = (flag: string) =>
    body?.[flag] === false &&
    !model.hasPath(flag) &&
    (record?.[flag] !== false || body.error || body.message);
  if (!isRefusal && ['success', 'ok'].some(saysNo)) return { kind: 'refused', ...refusal(resource, reply) };
  if (record === null && op !== 'create' && status !== 202)
    return { kind: 'stale', ...refusal(resource, reply) };
  if (!record || op === 'delete') return { kind: 'done', status, key };
  return { kind: 'done', status, record, etag: headers.get('etag') ?? undefined, key };
}

function refusal({ issues: find }: Resource, { status, body, text }: Reply): Refusal {
  const issues: readonly Issue[] = quietly(() => detach(find?.(body)?.slice())) ?? commonIssues(body);
  return {
    status,
    body: findFlaw(body, STORED_BODY) ? text.slice(0, 2000) : body,
    issues: issues.slice(0, 100),
  };
}
