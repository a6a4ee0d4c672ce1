import { type EncodedRequest, encodeRequest } from './body.js';
import type { Call } from './client.js';
import type { Resource } from './resource.js';
import { queryOf, setParams } from './urls.js';

/** The query of a listing's first page. */
export function firstQuery(resource: Resource, since?: string | number, smallest?: boolean): string {
  const scope = setParams(queryOf(resource.path), resource.params());
  const changed = since === undefined ? scope : withCursor(resource, scope, since);
  return setParams(changed, resource.paging.first(smallest));
}

/** Adds the changed-since filter, unless that would replace a parameter and so list records outside the scope. */
function withCursor({ changedSince, model }: Resource, scope: string, since: string | number): string {
  const param = changedSince ? changedSince.param : undefined;
  if (!param) return scope;
  const query = setParams(scope, typeof param === 'string' ? { [param]: since } : param(since));
  const kept = new URLSearchParams(query);
  const [replaced] =
    [...new URLSearchParams(scope)].find(([name, value]) => !kept.getAll(name).join().includes(value)) ?? [];
  if (replaced === undefined) return query;
  model.warn(
    `\`changedSince\` of ${model.name} would replace "${replaced}" in \`params\`, so each pull lists everything. Make \`changedSince.param\` give both conditions.`,
  );
  return scope;
}

export function listRequest(resource: Resource, query = firstQuery(resource), headers = {}): EncodedRequest {
  const url = resource.path.replace(/\?.*|$/, () => query && `?${query}`);
  return encodeRequest(resource.request({ op: 'list' }, { method: 'GET', url, headers }));
}

/** The cheapest sign of life. It is a GET of the list, because gateways often answer HEAD or an unknown path without CORS headers. */
export function smallestListCall(resource: Resource, signal: AbortSignal): Call {
  const request = listRequest(resource, firstQuery(resource, undefined, true));
  return { request, signal, model: resource.model.name, peek: true };
}
