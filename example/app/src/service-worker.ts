import { syncInBackground } from 'haversack/service-worker';
import { cacheOptions, openDevice } from './data/options.js';

/** The built files, filled in by vite.config.ts. */
declare const ASSETS: string[];

// TypeScript cannot load the types of a page and of a service worker in one project.
interface WorkerEvent extends Event {
  readonly request: Request;
  waitUntil(work: Promise<unknown>): void;
  respondWith(response: Promise<Response>): void;
}
declare const self: {
  addEventListener(type: 'install' | 'activate' | 'fetch', listener: (event: WorkerEvent) => void): void;
  skipWaiting(): Promise<void>;
};

const RELEASE = `order-desk ${ASSETS.join()}`;
const PATIENCE_MS = 3000;

let device: ReturnType<typeof openDevice> | undefined;
syncInBackground(async () => {
  device ??= openDevice();
  return cacheOptions(await device);
});

self.addEventListener('install', (event) => {
  const stored = caches.open(RELEASE).then((cache) => cache.addAll(['/', ...ASSETS]));
  event.waitUntil(stored.then(() => self.skipWaiting()));
});

self.addEventListener('activate', (event) => event.waitUntil(dropOtherReleases()));

// Requests to the API pass by: haversack holds that data.
self.addEventListener('fetch', (event) => {
  const { request } = event;
  const { pathname } = new URL(request.url);
  if (pathname === '/') event.respondWith(page());
  else if (ASSETS.includes(pathname))
    event.respondWith(caches.match(request).then((kept) => kept ?? fetch(request)));
});

/** The server's page if it answers soon, so that a new release shows at once; else the one kept. */
async function page(): Promise<Response> {
  const fresh = await fetch('/', { signal: AbortSignal.timeout(PATIENCE_MS) }).catch(() => Response.error());
  return fresh.ok ? fresh : ((await caches.match('/')) ?? fresh);
}

async function dropOtherReleases(): Promise<void> {
  for (const name of await caches.keys())
    if (name.startsWith('order-desk ') && name !== RELEASE) await caches.delete(name);
}
