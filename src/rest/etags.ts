import { type Call, failure } from './client.js';
import type { Reply } from './reply.js';

/** An ETag as the server made it, before a proxy compressed the reply. nginx makes it weak, and Apache adds "-gzip". */
function restored(etag: string): string {
  return etag.replace(/^W\//, '').replace(/-+(gzip|br|zstd|deflate)"$/, '"');
}

/**
 * Sends writes under `If-Match`. One that is refused with an ETag that looks altered is tried with the restored one.
 * The server checks either, so no other client's edit can be overwritten. If that works, it is used from then on.
 */
export function createEtagSender(send: (call: Call) => Promise<Reply>) {
  let needsRestoring = false;
  return async (call: Call): Promise<Reply> => {
    const { request } = call;
    const shown = request.headers['if-match'];
    if (!shown || restored(shown) === shown) return send(call);
    const first = needsRestoring ? undefined : await send(call);
    if (first && first.status !== 412) return first;
    const headers = { ...request.headers, 'if-match': restored(shown) };
    const reply = await send({ ...call, request: { ...request, headers } });
    needsRestoring ||= reply.ok;
    return reply;
  };
}

/** The error to give if a 412 turns out not to be about a change, and the ETag looks like a proxy's. */
export function alteredEtagError(call: Call) {
  const etag = call.request.headers['if-match'];
  if (etag === undefined || restored(etag) === etag) return undefined;
  const reason = `was refused with the record's current ETag ${etag}, which a proxy may have altered. Turn its compression off for the API, or choose another \`concurrency\``;
  return failure(call, 'config', reason, { mayHaveArrived: false });
}
