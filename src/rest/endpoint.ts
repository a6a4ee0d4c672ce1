import { messageOf, nameRecord } from '../errors.js';
import { type Endpoint, type Policy, RemoteError } from '../sync/remote.js';
import { copy } from '../value/copy.js';
import type { JsonObject, Key } from '../value/json.js';
import type { Client } from './client.js';
import { listRequest } from './list-request.js';
import { hasList, proveUp } from './not-found.js';
import { list, probe, read } from './reads.js';
import type { Resource } from './resource.js';
import { resolveUrl, setParams } from './urls.js';
import { createSender, prepare } from './writes.js';

const HOUR_MS = 3_600_000;

export function createEndpoint(client: Client, resource: Resource): Endpoint {
  const model = resource.model.name;
  const send = createSender(client, resource);

  // Anything else that is thrown comes from the app's callbacks, or from a value that no URL can hold.
  function throwAsConfigError(cause: unknown, key?: Key, mayHaveArrived = false): never {
    if (cause instanceof RemoteError) throw cause;
    const message = `rest() cannot handle ${nameRecord(model, key)}: ${messageOf(cause)}.`;
    throw new RemoteError('config', message, { model, key, cause, mayHaveArrived });
  }

  function scope() {
    try {
      const { url, body, raw, form } = listRequest(resource);
      // `itemParams` decide what a cached record holds, so a change of them calls for a fresh start too.
      const itemQuery = setParams('', resource.itemParams());
      return (
        resolveUrl(client.base, url).href +
        (JSON.stringify(body ?? raw ?? form) ?? '') +
        (itemQuery && ` ${itemQuery}`)
      );
    } catch (error) {
      return throwAsConfigError(error);
    }
  }

  return {
    policy: { ...policyOf(resource), scope },
    list: (request, signal) => list(client, resource, request, signal).catch(throwAsConfigError),
    read: (key, signal, options) =>
      read(client, resource, key, signal, options?.takesAny404).catch((error) =>
        throwAsConfigError(error, key),
      ),
    probe: (signal) => probe(client, resource, signal).catch(throwAsConfigError),
    async proveUp(signal) {
      if (hasList(resource)) await proveUp(client, resource, signal).catch(throwAsConfigError);
    },
    prepare(write) {
      try {
        const { dto, base } = write;
        return prepare(resource, { ...write, dto: dto && copyJson(dto), base: base && copyJson(base) });
      } catch (error) {
        return throwAsConfigError(error, write.key);
      }
    },
    send: (request, signal) =>
      send(request, signal).catch((error) => throwAsConfigError(error, undefined, true)),
  };
}

/** The app's callbacks get copies, since they may change what they are given, and the cache still uses it. */
function copyJson(json: JsonObject): JsonObject {
  // A copy of JSON is JSON.
  return copy(json) as JsonObject;
}

function policyOf(resource: Resource): Omit<Policy, 'scope'> {
  const { inScope, deletedWhen, matchOn, resendAfterMs, expandsOnlyList, changedSince: since } = resource;
  const {
    readOnly = false,
    pull = true,
    detail = false,
    concurrency = 'refetch',
    onConflict = 'ask',
    onIgnored = 'reject',
    acceptedTtlMs = 600_000,
  } = resource;
  return {
    readOnly,
    pull,
    detail,
    inScope: inScope && ((dto) => inScope(copyJson(dto))),
    deletedWhen: deletedWhen && ((dto) => deletedWhen(copyJson(dto))),
    matchOn,
    resendAfterMs,
    concurrency,
    onConflict,
    onIgnored,
    acceptedTtlMs,
    expandsOnlyList,
    writesWholeRecord: resource.update === 'put',
    changedSince: since
      ? {
          field: since.field,
          overlapMs: since.overlapMs ?? 60_000,
          fullEveryMs: since.fullEveryMs ?? HOUR_MS,
        }
      : undefined,
    idempotencyTtlMs: resource.idempotencyHeader ? (resource.idempotencyTtlMs ?? 24 * HOUR_MS) : undefined,
  };
}
