import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { rest } from '../../src/rest/index.js';
import { connectRemote } from '../../src/sync/remote.js';

export const signal = new AbortController().signal;

/** Listens on a free loopback port. */
export async function listen(handler) {
  const server = createServer(handler).listen(0, '127.0.0.1');
  await once(server, 'listening');
  return {
    origin: `http://127.0.0.1:${server.address().port}`,
    close() {
      server.closeAllConnections();
      return new Promise((resolve) => server.close(resolve));
    },
  };
}

/**
 * A server that records its requests. `answer` is `{ status, headers, json | body }` or a function that gives
 * one; a function that gives nothing has taken the response over.
 */
export async function listenWith(answer) {
  const requests = [];
  const server = await listen(async (incoming, response) => {
    const { method, url, headers } = incoming;
    const { pathname: path, searchParams: query } = new URL(`http://server${url}`);
    const sent = await text(incoming);
    const request = { method, url, path, query, headers, json: sent ? JSON.parse(sent) : undefined };
    requests.push(request);
    const reply = typeof answer === 'function' ? await answer(request, response) : answer;
    if (!reply) return;
    const type = 'json' in reply && { 'content-type': 'application/json' };
    response.writeHead(reply.status ?? 200, { ...type, ...reply.headers });
    response.end(type ? JSON.stringify(reply.json) : reply.body);
  });
  return { ...server, requests };
}

/** The same, for the length of one test. */
export async function serve(answer) {
  const server = await listenWith(answer);
  onTestFinished(server.close);
  return server;
}

export function outline(name = 'orders', overrides = {}) {
  const paths = ['id', 'status', 'version', 'updatedAt', 'shipping.city'];
  const hasPath = (path) => paths.includes(path);
  return { name, key: 'id', keyType: 'integer', hasPath, warn: () => {}, ...overrides };
}

export function connect(options, model = outline(), all = [model]) {
  const connection = connectRemote(rest(options), all);
  const endpoint = connection.endpoints.get(model.name);
  const write = (details) => endpoint.send(endpoint.prepare({ fields: [], ...details }), signal);
  return {
    connection,
    endpoint,
    list: (request = {}) => endpoint.list(request, signal),
    read: (key = 1) => endpoint.read(key, signal),
    probe: () => endpoint.probe(signal),
    create: (details) => write({ op: 'create', dto: { status: 'open' }, ...details }),
    update: (details) =>
      write({
        op: 'update',
        key: 1,
        base: { id: 1, status: 'open', version: 3 },
        dto: { id: 1, status: 'shipped', version: 3 },
        fields: ['status'],
        ...details,
      }),
    remove: (details) => write({ op: 'delete', key: 1, base: { id: 1, version: 3 }, ...details }),
    async listAll(since) {
      const records = [];
      for (let place = undefined as unknown, pages = 0; pages < 100; pages++) {
        const page = await endpoint.list({ since, place }, signal);
        records.push(...page.records);
        if (page.next === undefined) return records;
        // A place is stored between pages.
        place = JSON.parse(JSON.stringify(page.next));
      }
      throw new Error('The listing never ended');
    },
  };
}

/** A server and an endpoint for it, under `/api`. */
export async function api(answer, options = {}, model = outline()) {
  const server = await serve(answer);
  return { ...server, ...connect({ baseUrl: `${server.origin}/api`, ...options }, model) };
}

export const rows = (count) => Array.from({ length: count }, (_, index) => ({ id: index + 1 }));

export const failureOf = (promise) =>
  promise.then(
    (value) => Promise.reject(new Error(`Expected a failure, got ${JSON.stringify(value)}`)),
    (error) => error,
  );
