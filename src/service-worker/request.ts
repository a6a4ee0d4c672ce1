import { internalsOfCache } from '../cache/internals.js';
import type { SyncStatus } from '../sync/types.js';
import { TAG_PREFIX } from './tag.js';

// TypeScript's DOM library leaves out Background Sync, which only Chromium has.
interface Registration extends ServiceWorkerRegistration {
  readonly sync?: { register(tag: string): Promise<void> };
}

// What `register` rejects with when the user, or the browser's maker, has switched Background Sync off.
const SWITCHED_OFF = ['NotAllowedError', 'UnknownError'];

/**
 * Asks the browser, whenever the cache has pending work, to wake the service worker once there is a connection.
 * Call it in the page, and `syncInBackground` in the worker. Where Background Sync is missing or switched off it
 * does nothing, and the work is sent on the next open. Returns the function that stops asking.
 */
export function requestBackgroundSync(db: { readonly $sync: { readonly status: SyncStatus } }): () => void {
  const complaint = 'requestBackgroundSync needs an open cache, as `await openCache(…)` gives it.';
  const { store, onCommit } = internalsOfCache(db, complaint);
  const workers: ServiceWorkerContainer | undefined = globalThis.navigator?.serviceWorker;
  if (!workers) return () => {};

  const stopping = new AbortController();
  const { signal } = stopping;
  let waiting = false;
  const request = async () => {
    if (waiting || db.$sync.status.pending === 0) return;
    waiting = true;
    const { sync }: Registration = await workers.ready;
    waiting = false;
    if (signal.aborted) return;
    await sync?.register(TAG_PREFIX + store.name).catch((error: DOMException) => {
      if (!SWITCHED_OFF.includes(error.name)) store.onError(error);
    });
  };
  const unsubscribe = onCommit(({ queuedWork, own }) => queuedWork && own && void request());
  const stop = () => {
    stopping.abort();
    unsubscribe();
  };
  // The browser gives up after a few failures, so ask afresh when the page may be about to close.
  globalThis.document?.addEventListener('visibilitychange', () => document.hidden && request(), { signal });
  store.ending.addEventListener('abort', stop, { signal });
  void request();
  return stop;
}
