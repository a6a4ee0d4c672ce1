/** The conventions of common backends, for `dialect`: how each pages, filters, wraps and refuses. */
export * as dialects from './dialects/index.js';
export type { Dialect, ResourceOptions, RestOptions, RestReply, RestRequest } from './options.js';
/** The ways to find a list's next page, for `paging`. */
export * as paging from './paging.js';
export { rest } from './rest.js';
