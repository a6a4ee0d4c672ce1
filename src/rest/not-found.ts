import { Outage, RemoteError } from '../sync/remote.js';
import { type Call, type Client, statusFailure } from './client.js';
import { smallestListCall } from './list-request.js';
import type { Reply } from './reply.js';
import type { Resource } from './resource.js';

export const isGone = (status: number) => status === 404 || status === 410;

/** Whether any model is listed, so that there is a request by which to tell that the API is there. */
export const hasList = ({ all }: Resource) => all.some(({ pull }) => pull !== false);

/**
 * Sends a request, and gives a 404 or 410 only if it is the API's own. A gateway without a route answers the same, and
 * so does a server without the table. So the list has to answer properly, and the request is then sent once more, in
 * case the outage ended in between. Throws an `Outage` otherwise.
 */
export async function sendPastOutage(client: Client, resource: Resource, call: Call): Promise<Reply> {
  const reply = await client.send(call);
  if (!isGone(reply.status)) return reply;
  // With no list to go by, the API is known by its JSON. Gateways send text or a page, as a rule.
  if (!hasList(resource) && (!reply.text || reply.body !== undefined)) return reply;
  await proveUp(client, resource, call.signal);
  // A server may store a record and then fail to find it for its reply, so a create is never repeated.
  return call.isCreate ? reply : client.send(call);
}

/** The model's own list has to answer. If it is never listed, or fails in another way than by a 404, another's will do. */
export async function proveUp(client: Client, resource: Resource, signal: AbortSignal): Promise<void> {
  const model = resource.model.name;
  const [witness, spare] = [...new Set([resource, ...resource.all])].filter(({ pull }) => pull !== false);
  try {
    let call = smallestListCall(witness ?? resource, signal);
    let reply = await client.send(call);
    if (spare && !reply.ok && !isGone(reply.status)) {
      call = smallestListCall(spare, signal);
      reply = await client.send(call);
    }
    // A 405 shows that the route is there, though it lists nothing.
    if (!reply.ok && reply.status !== 405) throw statusFailure(call, reply);
  } catch (cause) {
    if (!(cause instanceof RemoteError)) throw cause;
    const message = `A 404 for ${model} is not believed, as the API may be away. ${cause.message}`;
    throw new Outage(cause.code, message, { ...cause, model, cause, mayHaveArrived: false });
  }
}
