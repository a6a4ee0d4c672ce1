import type * as z from 'zod/v4/core';
import { openCache } from '../cache/open-cache.js';
import type { CacheOptions } from '../cache/types.js';
import { configError, HaversackError } from '../errors.js';
import type { Models } from '../model/types/model.js';
import { TAG_PREFIX } from './tag.js';

interface SyncEvent extends Event {
  readonly tag: string;
  waitUntil(work: Promise<void>): void;
}

/**
 * Sends saved work when the browser wakes the service worker, even with every tab closed. Call it at the top level
 * of the worker, and `requestBackgroundSync` in the page.
 *
 * `options` are those of `openCache`, or a function that gives them. The function gets the name of the database
 * that has work. Nothing is sent if it gives undefined or another name, so one user's work never goes out under
 * the next user's credentials.
 */
export function syncInBackground<const Ms extends Models, S extends z.$ZodObject = z.$ZodObject>(
  options:
    | CacheOptions<Ms, S>
    | ((name: string) => CacheOptions<Ms, S> | undefined | Promise<CacheOptions<Ms, S> | undefined>),
): void {
  if (!('ServiceWorkerGlobalScope' in globalThis))
    throw configError('Call syncInBackground in a service worker. The page calls requestBackgroundSync.');
  if (typeof options !== 'function' && !(options?.name && options.remote))
    throw configError('syncInBackground needs the options of openCache, with a `name` and a `remote`.');

  const wake = async (name: string) => {
    const chosen = typeof options === 'function' ? await options(name) : options;
    if (chosen?.name === name) await send(chosen);
  };
  globalThis.addEventListener('sync', (event) => {
    // TypeScript's libraries do not know this event.
    const sync = event as SyncEvent;
    if (sync.tag.startsWith(TAG_PREFIX)) sync.waitUntil(wake(sync.tag.slice(TAG_PREFIX.length)));
  });
}

/** Rejects while work is left, which has the browser try again later. */
async function send(options: CacheOptions<Models>): Promise<void> {
  // Opening a database that was destroyed at sign-out would bring it back.
  if (!(await indexedDB.databases()).some(({ name }) => name === options.name)) return;
  const db = await openCache({ ...options, autoSync: false });
  try {
    if (db.$sync.status.pending === 0) return;
    const { pending } = await db.$sync.now({ pull: false });
    if (pending === 0) return;
    const message = `${pending} record(s) of "${options.name}" could not be sent yet. They stay queued.`;
    throw new HaversackError('unsent-work', message, { cause: db.$sync.status.error ?? undefined });
  } finally {
    await db.$close();
  }
}
