export { requestBackgroundSync } from './request.js';
export { syncInBackground } from './worker.js';
