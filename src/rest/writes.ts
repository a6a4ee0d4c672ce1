import type { Issue } from '../errors.js';
import type { Refusal } from '../record/state.js';
import type { Outcome, Write } from '../sync/remote.js';
import { detach } from '../value/detach.js';
import { findFlaw } from '../value/inspect.js';
import {
  assign,
  changedFields,
  equal,
  isPlain,
  type Json,
  type JsonObject,
  type Key,
  own,
} from '../value/json.js';
import { type Client, isDeferral, statusFailure } from './client.js';
import { commonIssues } from './issues.js';
import type { Operation, RestRequest } from './options.js';
import { isGone, recordIn } from './reads.js';
import type { Reply } from './reply.js';
import type { Resource } from './resource.js';
import { escapeKey, keyInLocation, setParams, withQuery } from './urls.js';

// A refusal's body is stored with the problem, and a debug page can run to megabytes.
const STORED_BODY = { recordBytes: 100_000, depth: 64 };

/** A write as the outbox holds it. A later release must still be able to send it. */
interface StoredWrite extends RestRequest {
  readonly op: Write['op'];
  readonly key?: Key | undefined;
}

export function prepare(resource: Resource, write: Write): Json {
  const { op, key, dto, base } = write;
  // The engine gives each kind of write the members that `Operation` promises for it.
  const request = resource.request({ op, key, dto, base } as Operation, propose(resource, write));
  const { method, url, headers, body } = request;
  return JSON.parse(JSON.stringify({ op, key, method, url, headers, body } satisfies StoredWrite));
}

function propose(resource: Resource, write: Write): RestRequest {
  const { op, key, dto = {}, base = {}, etag, idempotencyKey } = write;
  const { update, versionField, idempotencyHeader, wrap = (fields) => fields } = resource;
  // Also for a create, so that no record is made that could never be read or changed.
  const url = key === undefined ? '' : resource.itemPath(escapeKey(key));
  const headers: Record<string, string | undefined> = {};
  if (op !== 'delete') headers['content-type'] = 'application/json';
  if (op === 'create') {
    if (idempotencyHeader) headers[idempotencyHeader.toLowerCase()] = idempotencyKey;
    return { method: 'POST', url: resource.path, headers, body: wrap(dto) };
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

export async function send(
  client: Client,
  resource: Resource,
  stored: Json,
  signal: AbortSignal,
): Promise<Outcome> {
  // The engine hands back what `prepare` returned.
  const request = stored as unknown as StoredWrite;
  const { op, key } = request;
  const { model, versionField } = resource;
  const call = { request, signal, model: model.name, key };
  const reply = await client.send(call);
  const { status, headers } = reply;

  if (reply.ok) {
    // The write has happened, so an odd reply must not fail it. Without a record the engine reads it back.
    const record = quietly(() => recordIn(resource, reply));
    if (record === null && op !== 'create') return { kind: 'stale', ...refusal(resource, reply) };
    if (op === 'delete') return { kind: 'done' };
    if (record) return { kind: 'done', record, etag: headers.get('etag') ?? undefined };
    const location = op === 'create' && headers.get('location');
    return {
      kind: 'done',
      key: location ? quietly(() => keyInLocation(location, resource.itemPath, model.keyType)) : undefined,
    };
  }

  if (status < 400 || status >= 500 || isDeferral(status)) throw statusFailure(call, reply);
  if (op === 'delete' && isGone(status)) return { kind: 'done' };
  const stale = op !== 'create' && (status === 412 || isGone(status) || (status === 409 && versionField));
  return { kind: stale ? 'stale' : 'refused', ...refusal(resource, reply) };
}

function refusal({ issues: find }: Resource, { status, body, text }: Reply): Refusal {
  const issues: readonly Issue[] = quietly(() => detach(find?.(body)?.slice())) ?? commonIssues(body);
  return {
    status,
    body: findFlaw(body, STORED_BODY) ? text.slice(0, 2000) : body,
    issues: issues.slice(0, 100),
  };
}

function quietly<T>(callback: () => T): T | undefined {
  try {
    return callback();
  } catch {
    return undefined;
  }
}
