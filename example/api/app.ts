import { Hono } from 'hono';
import { etag, RETAINED_304_HEADERS } from 'hono/etag';
import type { Database } from './db/database.js';
import { requireToken } from './http/auth.js';
import { Problem, toProblem } from './http/problem.js';
import { resourceRoutes } from './http/routes.js';
import { staticApp } from './http/static-app.js';
import { resources } from './records/resources.js';

/** What the HTTP layer needs besides a database. */
export interface AppOptions {
  /** When set, every request under `/api` must carry it as a bearer token. */
  token?: string | undefined;
  /** The folder of the built app. */
  staticDir?: string | undefined;
}

/** The orders API under `/api`, a health check, and the built app. */
export function createApp(database: Database, { token, staticDir }: AppOptions) {
  const app = new Hono();
  app.onError((error) => toProblem(error).toResponse());
  app.notFound((c) => new Problem(404, `There is nothing at ${c.req.path}.`).toResponse());

  app.use(async (c, next) => {
    await next();
    c.header('X-Content-Type-Options', 'nosniff');
  });
  // A page can gain a next link while its rows stay the same, so a 304 repeats the paging headers.
  app.get('*', etag({ retainedHeaders: [...RETAINED_304_HEADERS, 'link', 'x-total-count'] }));

  app.get('/health', async (c) => {
    await database.query('SELECT 1');
    return c.json({ status: 'ok' }, 200, { 'Cache-Control': 'no-store' });
  });

  if (token) app.use('/api/*', requireToken(token));
  app.use('/api/*', async (c, next) => {
    await next();
    c.header('Cache-Control', 'private, no-cache');
  });
  for (const resource of resources) app.route(`/api/${resource.name}`, resourceRoutes(database, resource));
  app.all('/api/*', (c) => c.notFound());

  if (staticDir) app.route('/', staticApp(staticDir));
  return app;
}
