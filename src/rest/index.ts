export * as dialects from './dialects.js';
export type { Dialect, ResourceOptions, RestOptions, RestReply, RestRequest } from './options.js';
export * as paging from './paging.js';
export { rest } from './rest.js';
