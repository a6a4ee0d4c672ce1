import { openCache } from 'haversack';
import { requestBackgroundSync } from 'haversack/service-worker';
import { cacheOptions, openDevice } from './options.js';

export const device = await openDevice();
export const db = await openCache(cacheOptions(device));

requestBackgroundSync(db);
// `start` begins a round at once, and ends the pause after a 401.
for (const name of ['offline', 'token'] as const) device.$settings.watch(name, () => db.$sync.start());
