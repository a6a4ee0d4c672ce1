/** The conventions of some common back ends, for `dialect`. `haversack/dialects` has these and more. */
export * as dialects from './dialects/index.js';
export type { Dialect, ResourceOptions, RestOptions, RestReply, RestRequest } from './options.js';
/** The ways to find a list's next page, for `paging`. */
export * as paging from './paging.js';
export { rest } from './rest.js';
