import { buffer } from 'node:stream/consumers';
import { build } from 'vite';
import { onTestFinished } from 'vitest';
import { startApi } from '../../api/client.js';
import { listen } from '../../rest/harness.js';
import { sourceAliases } from '../../support/source-aliases.js';

const PAGE = '<!doctype html><link rel="icon" href="data:,"><script src="/page.js"></script>';
const FORWARDED = ['content-type', 'if-match', 'idempotency-key'];

async function bundle(name) {
  const [{ output }] = await build({
    configFile: false,
    logLevel: 'silent',
    resolve: { alias: sourceAliases },
    define: { 'process.env.NODE_ENV': '"production"' },
    build: {
      write: false,
      minify: false,
      lib: { entry: `${import.meta.dirname}/${name}.ts`, formats: ['iife'], name },
    },
  });
  return output[0].code;
}

const bundles = new Map();

function script(name) {
  if (!bundles.has(name)) bundles.set(name, bundle(name));
  return bundles.get(name);
}

/** Serves the harness page for one test, and gives other paths to `fallback`. */
export async function servePage(fallback = (_, response) => response.writeHead(404).end()) {
  await script('page');
  const server = await listen(async (request, response) => {
    const [path] = request.url.split('?');
    const name = /^\/(page|worker)\.js$/.exec(path)?.[1];
    if (path !== '/' && !name) return fallback(request, response);
    // Cacheable, so that the page opens offline.
    const headers = {
      'content-type': name ? 'text/javascript' : 'text/html',
      'cache-control': 'max-age=3600',
    };
    response.writeHead(200, headers).end(name ? await script(name) : PAGE);
  });
  onTestFinished(server.close);
  return server.origin;
}

/** The harness page in front of the example API. It lists the writes that pass, and can interfere with them. */
export async function startSite() {
  const api = await startApi();
  const writes = [];
  const traps = [];

  const origin = await servePage(async (request, response) => {
    const { method, url } = request;
    const body = await buffer(request);
    const line = `${method} ${url}`;
    if (method !== 'GET') writes.push(line);
    const trap = traps[0]?.line === line ? traps.shift() : undefined;
    const headers = Object.entries(request.headers).filter(([name]) => FORWARDED.includes(name));
    if (trap?.refuseWith) return trap.spring(() => response.writeHead(trap.refuseWith).end());

    const reply = await fetch(api.url + url, { method, headers, body: body.length ? body : undefined });
    const bytes = Buffer.from(await reply.arrayBuffer());
    response.writeHead(reply.status, Object.fromEntries(reply.headers));
    if (!trap) return response.end(bytes);
    // The headers go out first: Chromium itself repeats a request whose connection dies before any reply.
    response.write(bytes.subarray(0, 1), () =>
      trap.spring({ finish: () => response.end(bytes.subarray(1)), lose: () => response.destroy() }),
    );
  });

  return {
    api,
    origin,
    writes,
    /** Lets the next such request through and holds its reply. Resolves, when that has happened, to `{ finish, lose }`. */
    holdReply: (line) => new Promise((spring) => traps.push({ line, spring })),
    /** Answers the next such request in the API's place. Resolves when that has happened. */
    refuse: (line, refuseWith) =>
      new Promise((spring) => traps.push({ line, refuseWith, spring })).then((answer) => answer()),
  };
}
