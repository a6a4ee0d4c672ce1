import ky from 'ky';
import { type ErrorCode, messageOf } from '../errors.js';
import { type FailureDetails, RemoteError } from '../sync/remote.js';
import type { Key } from '../value/json.js';
import { bodyOf, type EncodedRequest, JSON_TYPE } from './body.js';
import { within } from './deadline.js';
import { httpDate, retryAfterMs } from './headers.js';
import { commonIssues } from './issues.js';
import type { HeaderValues, HttpOptions, Untyped } from './options.js';
import { type Reply, readReply } from './reply.js';
import { createSession } from './session.js';
import { resolveBaseUrl, resolveUrl } from './urls.js';

const PEEK_BYTES = 1024;
const CLOCK_FRESH_MS = 60_000;

/** How far a request has got, and so what a failure there means. */
type Stage = readonly [ErrorCode, reason: string];
const STAGES: Record<'credentials' | 'address' | 'sent', Stage> = {
  // A token library fails like this when it cannot reach its own server.
  credentials: ['offline', 'was not sent, because `headers` failed'],
  address: ['config', 'cannot be sent'],
  sent: ['offline', 'got no answer'],
};

export interface Call {
  readonly request: EncodedRequest;
  readonly signal: AbortSignal;
  readonly model: string;
  readonly key?: Key | undefined;
  readonly isCreate?: boolean;
  /** Whether a 401 refuses this request alone, rather than the credentials. */
  readonly isRefusal?: ((reply: Reply) => boolean) | undefined;
  /** Reads just enough of the body to tell JSON from a web page. */
  readonly peek?: boolean;
}

export type Client = ReturnType<typeof createClient>;

export function failure(call: Call, code: ErrorCode, reason: string, details?: Partial<FailureDetails>) {
  const { request, model, key } = call;
  // The query is left out because messages end up in logs.
  const message = `${request.method} ${request.url.split('?')[0]} ${reason}.`;
  return new RemoteError(code, message, { model, key, mayHaveArrived: true, ...details });
}

/** Whether a status means "not now", from a server that has not acted. */
export const isDeferral = (status: number) => [408, 425, 429, 503].includes(status);

export function statusFailure(call: Call, { status, headers, body }: Reply) {
  const said = commonIssues(body)[0]?.message;
  return failure(call, 'remote', `was answered ${status}${said ? ` (${said.slice(0, 200)})` : ''}`, {
    status,
    mayHaveArrived: !isDeferral(status) && (status < 400 || status >= 500),
    retryAfterMs: retryAfterMs(headers),
  });
}

/** Sends requests to one API, and returns only replies that came from the API itself, whatever their status. */
export function createClient(options: HttpOptions) {
  const { timeout = 30_000, maxReplyBytes = 64 * 2 ** 20, credentials, fetch, parseJson } = options;
  const base = resolveBaseUrl(options.baseUrl);
  const session = createSession(options, timeout);
  let clock: { server: number; device: number } | undefined;

  let pause: number | undefined;

  function address({ request }: Call, secrets: HeaderValues) {
    const headers = new Headers({ accept: JSON_TYPE });
    const { 'content-type': type, ...others } = request.headers;
    // Plain JSON is only the default, which the app's `headers` may replace. Any other type was chosen for this body.
    const layers =
      type === JSON_TYPE ? [{ 'content-type': type }, secrets, others] : [secrets, request.headers];
    for (const [name, value] of layers.flatMap(Object.entries)) {
      try {
        if (value !== undefined) headers.set(name, value);
      } catch {
        // The cause would quote the value, which may be a token.
        throw new Error(`the header "${name}" has a character that HTTP forbids`);
      }
    }
    // `fetch` sets this one, since it names the boundary between the parts.
    if (request.form) headers.delete('content-type');
    return { url: resolveUrl(base, request.url), headers };
  }

  async function exchange(call: Call) {
    const { request, peek } = call;
    let stage = STAGES.credentials;
    const tooLarge = () =>
      failure(call, 'limit', `got over ${maxReplyBytes} bytes. Use pages, or raise \`maxReplyBytes\``);
    try {
      return await within(timeout, call.signal, async (signal) => {
        const used = await session.current();
        signal.throwIfAborted();
        stage = STAGES.address;
        const { url, headers } = address(call, used.headers);
        const pending = ky(url, {
          method: request.method,
          ...bodyOf(request),
          headers,
          signal,
          // Gets past every HTTP cache without a preflight, and leaves no record there to outlive signing out.
          cache: 'no-store',
          credentials,
          fetch: fetch && ((input) => fetch(input as Request)), // ky always passes a Request.
          // Following one would turn a POST into a GET, or take custom headers to another origin.
          redirect: 'manual',
          retry: 0,
          timeout: false,
          throwHttpErrors: false,
        });
        stage = STAGES.sent;
        const response = await pending;
        const announced = response.body ? Number(response.headers.get('content-length')) : 0;
        if (!peek && announced > maxReplyBytes) throw tooLarge();
        const reply = await readReply(response, peek ? PEEK_BYTES : maxReplyBytes, parseJson);
        if (!peek && reply.cut) throw tooLarge();
        // The app's own `fetch` may follow redirects. That is harmless only for a read that succeeds.
        const strayed = response.redirected && !(reply.ok && request.method === 'GET');
        return { used, reply: strayed ? { ...reply, redirected: true } : reply };
      });
    } catch (cause) {
      if (cause instanceof RemoteError) throw cause;
      const [code, what] = stage;
      const mayHaveArrived = stage === STAGES.sent && !neverConnected(cause);
      throw failure(call, code, `${what}: ${messageOf(cause).split('?')[0]}`, { cause, mayHaveArrived });
    }
  }

  async function authorized(call: Call, mayRenew: boolean): Promise<Reply> {
    const renew = session.renewer();
    const { used, reply } = await exchange(call);
    if (reply.status !== 401 && !options.isUnauthorized?.(reply)) return reply;
    let cause: unknown;
    const renewed =
      mayRenew &&
      (await renew(call.signal).then(
        () => true,
        (error) => {
          cause = error;
        },
      ));
    if (renewed) return authorized(call, false);
    if (call.isRefusal?.(reply)) return reply;
    session.noteUnauthorized(used);
    const details = {
      status: reply.status,
      mayHaveArrived: false,
      cause,
      retryAfterMs: retryAfterMs(reply.headers) || undefined,
    };
    throw failure(call, 'unauthorized', 'was not authorized. Renew the credentials', details);
  }

  async function send(call: Call): Promise<Reply> {
    const reply = await authorized(call, options.onUnauthorized !== undefined);
    const { ok, status, text } = reply;
    if (reply.redirected) {
      const advice = 'Correct `baseUrl` or `path`, or set `isUnauthorized` if that means a login';
      throw failure(call, 'remote', `was redirected. ${advice}`, { status });
    }
    const isJson = reply.cut ? /^[[{]/.test(text) : !text || reply.body !== undefined;
    if ((ok && !isJson) || status === 511) {
      const cause = reply.syntaxError;
      const isPage = !cause || text.startsWith('<');
      const advice = isPage ? 'A network login may be in the way, or `baseUrl` is wrong' : messageOf(cause);
      throw failure(call, 'offline', `got a reply that is not JSON. ${advice}`, { status, cause });
    }
    if (ok && reply.garbled && !reply.cut) {
      throw failure(call, 'remote', 'got bytes that do not fit its charset. Declare it in Content-Type', {
        status,
      });
    }
    const asked = retryAfterMs(reply.headers);
    if (asked && status >= 400) throw statusFailure(call, reply);
    // A success still counts. Only the next round has to wait.
    pause = asked || pause;
    const server = httpDate(reply.headers.get('date'));
    if (server) clock = { server, device: Date.now() };
    return reply;
  }

  return {
    base,
    send,
    renewed: session.renewed,
    takePause() {
      const asked = pause;
      pause = undefined;
      return asked;
    },
    serverTime() {
      const age = clock ? Date.now() - clock.device : -1;
      return clock && age >= 0 && age < CLOCK_FRESH_MS ? clock.server + age : undefined;
    },
  };
}

// Node says why a connection failed. A browser does not, so there any request may have arrived.
function neverConnected(error: Untyped): boolean {
  return ['ECONNREFUSED', 'ENOTFOUND', 'EAI_AGAIN'].includes(error?.cause?.code);
}
