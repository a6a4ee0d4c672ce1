import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { type Abilities, Records } from './records.js';

/** A request's method and path, such as 'PATCH orders/1'. A string with a query must match that too. */
type Pattern = string | RegExp;

const HANG_UP = Symbol('hang up');

export function signal() {
  let fire = () => {};
  const fired = new Promise<void>((resolve) => {
    fire = resolve;
  });
  return { fire, fired };
}

/** An API on loopback whose exchanges a test can hold, drop, reorder or answer itself. */
export class ScriptedServer extends Records {
  baseUrl = '';
  /** Every request so far, in the order of arrival. */
  requests = [];
  mostAtOnce = 0;
  #atOnce = 0;
  #scripts = [];

  /** The requests as 'GET orders/1'. */
  get log() {
    return this.requests.map(({ line }) => line);
  }

  get writes() {
    return this.log.filter((line) => !line.startsWith('GET'));
  }

  seen(pattern: Pattern) {
    return this.requests.filter((request) => matches(pattern, request));
  }

  forgetRequests() {
    this.requests = [];
    this.mostAtOnce = 0;
  }

  /** Handles the next `times` such requests; `serve` is the API's own handling. Returns the function that ends this. */
  on(pattern: Pattern, handle: (serve: () => object, request) => unknown, times = 1) {
    const script = { pattern, handle, times };
    this.#scripts.push(script);
    return () => {
      script.times = 0;
    };
  }

  /** Answers without acting. */
  answer(
    pattern: Pattern,
    reply: { status: number; body?: unknown; raw?: string; headers?: object },
    times = 1,
  ) {
    return this.on(pattern, () => reply, times);
  }

  /** Hangs up without acting. */
  drop(pattern: Pattern, times = 1) {
    return this.on(pattern, () => HANG_UP, times);
  }

  /** Acts, and then hangs up or gives another reply. */
  loseReply(pattern: Pattern, instead: object | symbol = HANG_UP) {
    return this.on(pattern, (serve) => serve() && instead);
  }

  /** Hangs up on everything, as a browser sees being offline. Returns the function that reconnects. */
  goOffline() {
    return this.drop(/./, Infinity);
  }

  /** Acts only once released. */
  holdRequest(pattern: Pattern) {
    return this.#hold(pattern, (serve, released) => released.then(serve));
  }

  /** Acts at once, and replies once released. */
  holdReply(pattern: Pattern) {
    return this.#hold(pattern, (serve, released) => {
      const reply = serve();
      return released.then(() => reply);
    });
  }

  #hold(pattern, handle) {
    const [arrived, released] = [signal(), signal()];
    this.on(pattern, (serve) => {
      arrived.fire();
      return handle(serve, released.fired);
    });
    return { arrived: arrived.fired, release: released.fire };
  }

  async handle(incoming, response) {
    const { method, headers } = incoming;
    const url = new URL(incoming.url, this.baseUrl);
    const [model, id] = url.pathname.slice(1).split('/').map(decodeURIComponent);
    const sent = await text(incoming);
    const request = {
      line: `${method} ${url.pathname.slice(1)}`,
      search: url.search,
      query: Object.fromEntries(url.searchParams),
      body: sent ? JSON.parse(sent) : undefined,
      ...{ method, model, id, headers, status: 0 },
    };
    this.requests.push(request);
    this.mostAtOnce = Math.max(this.mostAtOnce, ++this.#atOnce);
    const script = this.#scripts.find(({ pattern, times }) => times > 0 && matches(pattern, request));
    if (script) script.times--;
    const serve = () => this.serve(request);
    const reply = await (script ? script.handle(serve, request) : serve());
    this.#atOnce--;
    if (reply === HANG_UP) return void response.destroy();
    request.status = reply.status;
    const date = new Date(this.now).toUTCString();
    response.writeHead(reply.status, { 'content-type': 'application/json', date, ...reply.headers });
    response.end(reply.raw ?? JSON.stringify(reply.body));
  }
}

function matches(pattern: Pattern, { line, search }) {
  return typeof pattern === 'string' ? [line, line + search].includes(pattern) : pattern.test(line + search);
}

/** Starts a server that is stopped when the test ends. */
export async function startServer(abilities: Abilities = {}) {
  const server = new ScriptedServer(abilities);
  // Reading a request fails if a cache is closed while sending it.
  const http = createServer((request, response) =>
    server.handle(request, response).catch((error) => (request.complete ? Promise.reject(error) : undefined)),
  );
  http.keepAliveTimeout = 0;
  await once(http.listen(0, '127.0.0.1'), 'listening');
  server.baseUrl = `http://127.0.0.1:${http.address().port}`;
  onTestFinished(() => {
    http.close();
    http.closeAllConnections();
  });
  return server;
}
