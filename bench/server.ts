import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { setTimeout as delay } from 'node:timers/promises';
import { type Order, PAGE_SIZE } from './orders.js';

// Cross-origin isolation gives the page a clock that ticks in 5 µs instead of 100.
const PAGE_HEADERS = {
  'content-type': 'text/html',
  'cross-origin-opener-policy': 'same-origin',
  'cross-origin-embedder-policy': 'require-corp',
};
const SCRIPT_HEADERS = { 'content-type': 'text/javascript', 'cache-control': 'max-age=3600, immutable' };
const JSON_HEADERS = { 'content-type': 'application/json', 'cache-control': 'no-store' };
const pageWith = (script: string) =>
  `<!doctype html><link rel="icon" href="data:,"><script type="module" src="${script}"></script>`;

/** Serves the app and the orders. Pages are serialised beforehand, so it takes next to no CPU from the browser. */
export class Server {
  script = '';
  /** The same app on the last release, at /release. */
  releaseScript = '';
  latencyMs = 0;
  pagesServed = 0;
  /** The orders that were written to. Lists never show these versions. */
  readonly edited = new Map<string, Order>();
  /** The requests for single orders. */
  readonly requests: { method: string; url: string; body: string }[] = [];
  readonly #orders: ReadonlyMap<string, Order>;
  #pages: Buffer[] = [];
  readonly #http = createServer({ keepAliveTimeout: 600_000 }, (request, response) => {
    this.#answer(request, response).catch((error) => response.writeHead(500).end(String(error)));
  });

  constructor(orders: readonly Order[]) {
    this.#orders = new Map(orders.map((order) => [order.id, order]));
    this.list(orders);
  }

  /** Sets what the list shows. */
  list(orders: readonly Order[]): void {
    this.#pages = [];
    for (let start = 0; start < orders.length; start += PAGE_SIZE)
      this.#pages.push(Buffer.from(JSON.stringify(orders.slice(start, start + PAGE_SIZE))));
  }

  get url(): string {
    // Only a pipe has a string for an address.
    return `http://127.0.0.1:${(this.#http.address() as AddressInfo).port}/`;
  }

  async listen(): Promise<void> {
    await once(this.#http.listen(0, '127.0.0.1'), 'listening');
  }

  close(): void {
    this.#http.close();
    this.#http.closeAllConnections();
  }

  forgetEdits(): void {
    this.edited.clear();
    this.requests.length = 0;
  }

  async #answer(request: IncomingMessage, response: ServerResponse): Promise<unknown> {
    const { method = 'GET', url = '/' } = request;
    const { pathname, searchParams } = new URL(url, 'http://127.0.0.1');
    if (pathname === '/') return response.writeHead(200, PAGE_HEADERS).end(pageWith('/app.js'));
    if (pathname === '/release') return response.writeHead(200, PAGE_HEADERS).end(pageWith('/release.js'));
    if (pathname === '/release.js') return response.writeHead(200, SCRIPT_HEADERS).end(this.releaseScript);
    if (pathname === '/app.js') return response.writeHead(200, SCRIPT_HEADERS).end(this.script);
    const body = await text(request);
    if (this.latencyMs > 0) await delay(this.latencyMs);

    if (pathname === '/api/orders') {
      const page = Number(searchParams.get('page') ?? 1);
      if (page < this.#pages.length) response.setHeader('link', `</api/orders?page=${page + 1}>; rel="next"`);
      this.pagesServed++;
      return response.writeHead(200, JSON_HEADERS).end(this.#pages[page - 1] ?? '[]');
    }

    this.requests.push({ method, url, body });
    const id = pathname.slice('/api/orders/'.length);
    const order = this.edited.get(id) ?? this.#orders.get(id);
    if (!order) return response.writeHead(404, JSON_HEADERS).end('{}');
    if (method === 'PATCH') {
      const patch: Partial<Order> = JSON.parse(body);
      if (patch.version !== order.version) return response.writeHead(409, JSON_HEADERS).end('{}');
      this.edited.set(id, { ...order, ...patch, version: order.version + 1 });
    }
    return response.writeHead(200, JSON_HEADERS).end(JSON.stringify(this.edited.get(id) ?? order));
  }
}
