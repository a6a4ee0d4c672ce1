import { Outage, RemoteError } from '../sync/remote.js';
import { type Call, type Client, statusFailure } from './client.js';
import { smallestListCall } from './list-request.js';
import type { Reply } from './reply.js';
import type { Resource } from './resource.js';

export const isGone = (status: number) => status === 404 || status === 410;

/**
 * Sends a request, and gives a 404 or 410 only if it is the API's own. A gateway without a route answers the same, and
 * so does a server without the table. So the list has to answer properly, and the request is then sent once more, in
 * case the outage ended in between. That is safe, since it had no effect. Throws an `Outage` otherwise.
 */
export async function sendPastOutage(client: Client, resource: Resource, call: Call): Promise<Reply> {
  const reply = await client.send(call);
  if (!isGone(reply.status)) return reply;
  await proveUp(client, resource, call.signal);
  return client.send(call);
}

export async function proveUp(client: Client, resource: Resource, signal: AbortSignal): Promise<void> {
  // A model that is never listed may have no list route. Another model's list then has to do.
  const witness = [resource, ...resource.all].find(({ pull }) => pull !== false);
  const call = smallestListCall(witness ?? resource, signal);
  const asOutage = (error: unknown) => {
    if (!(error instanceof RemoteError)) throw error;
    const message = `A 404 for ${resource.model.name} is not believed, as the API may be away. ${error.message}`;
    throw new Outage(error.code, message, {
      ...error,
      model: resource.model.name,
      cause: error,
      mayHaveArrived: false,
    });
  };
  const reply = await client.send(call).catch(asOutage);
  // With no list to go by at all, the API is known by its JSON. Gateways send text or a page, as a rule.
  const isUp = reply.ok || (!witness && reply.status < 500 && (!reply.text || reply.body !== undefined));
  if (!isUp) asOutage(statusFailure(call, reply));
}
