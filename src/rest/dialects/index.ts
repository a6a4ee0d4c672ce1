// What `dialects` holds. Add no more: esbuild keeps the whole of a namespace that an app uses any part of, so new
// dialects are exported from `haversack/dialects` alone.
export { drf } from './drf.js';
export { feathers } from './feathers.js';
export { jsonServer, jsonServer1 } from './json-server.js';
export { laravel } from './laravel.js';
export { postgrest } from './postgrest.js';
export { rails } from './rails.js';
