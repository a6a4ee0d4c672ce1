import { defineModel, rest } from 'haversack';
import * as z from 'zod';
import { openTestCache } from '../../support/caches.js';
import { startServer } from './server.js';

const Label = defineModel({
  schema: z.object({ id: z.int(), name: z.string(), colour: z.string().default('grey') }),
});

/**
 * A cache of labels, on a server where no two may have one name. It refuses a duplicate, or with `findOrCreate`
 * answers its create with the label that it has.
 */
export async function labels(names: string[], { findOrCreate = false, api = {}, ...options } = {}) {
  const server = await startServer(api);
  for (const name of names) server.add('labels', { name, colour: 'grey' });
  const { serve } = server;
  server.serve = (request) => {
    const { method, id, body } = request;
    const holder = server.all('labels').find((label) => label.name === body?.name && String(label.id) !== id);
    if (!holder) return serve.call(server, request);
    if (findOrCreate && method === 'POST') return { status: 200, body: holder };
    return { status: 422, body: { errors: { name: ['is taken'] } } };
  };
  const name = crypto.randomUUID();
  const open = () =>
    openTestCache({ name, models: { labels: Label }, remote: rest({ baseUrl: server.baseUrl, ...options }) });
  const db = await open();
  await db.$sync.now();
  server.forgetRequests();
  const stored = () => server.all('labels').map((label) => label.name);
  return { server, db, open, stored };
}
