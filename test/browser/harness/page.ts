import * as haversack from 'haversack';
import { requestBackgroundSync } from 'haversack/service-worker';
import * as z from 'zod';
import { shopOptions } from './shop.js';

const { defineModel, openCache } = haversack;
const Note = defineModel({ schema: z.object({ id: z.string(), text: z.string() }), keySource: 'client' });

const errors = [];
const onError = (error) => errors.push(`${error.code}: ${error.message}`);

// What the tests' `page.evaluate` callbacks find as globals.
Object.assign(globalThis, {
  haversack,
  z,
  requestBackgroundSync,
  errors,
  /** Opens the order domain against the site's API, as `db`. */
  async openShop({ resource, ...options } = {}) {
    globalThis.db = await openCache({ ...shopOptions(resource), onError, ...options });
  },
  /** Opens a local database of notes, as `db`. */
  async openNotes() {
    globalThis.db = await openCache({ name: 'notes', models: { notes: Note }, onError });
  },
  /** An error as data, which survives the way out of the page. */
  failureOf: (promise) =>
    promise.then(
      () => 'no failure',
      ({ code, message }) => ({ code, message }),
    ),
  /** Opens a database without haversack, as other code would. The connection never gives way. */
  openRaw: (name, version, upgrade) =>
    new Promise((resolve, reject) => {
      const request = indexedDB.open(name, version);
      request.onupgradeneeded = () => upgrade?.(request.result);
      request.onsuccess = () => resolve(request.result);
      request.onerror = () => reject(request.error);
    }),
});
