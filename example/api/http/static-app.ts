import { existsSync } from 'node:fs';
import { extname } from 'node:path';
import { serveStatic } from '@hono/node-server/serve-static';
import { Hono } from 'hono';
import { Problem } from './problem.js';

/** Serves a single-page app built by Vite. */
export function staticApp(root: string) {
  const app = new Hono();
  if (!existsSync(root)) {
    return app.get('/', () => {
      throw new Problem(404, 'The app is not built. Run npm run build:app and start the server again.');
    });
  }

  const page = serveStatic({ root, path: 'index.html' });
  return app.get(
    '*',
    async (c, next) => {
      await next();
      // Only assets have a hash in their names. A stale page or service worker would pin an old release.
      const isHashed = c.res.ok && c.req.path.startsWith('/assets/');
      c.header('Cache-Control', isHashed ? 'public, max-age=31536000, immutable' : 'no-cache');
    },
    serveStatic({ root }),
    // A missing file stays a 404, or a service worker would cache the page in place of a script.
    (c, next) => (extname(c.req.path) || c.req.path.startsWith('/assets/') ? next() : page(c, next)),
  );
}
