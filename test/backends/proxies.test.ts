import { rest } from 'haversack';
import { describe, expect, test } from 'vitest';
import { models } from '../../schemas/index.js';
import { startApi } from '../api/client.js';
import { openTestCache } from '../support/caches.js';
import { SETTLED } from '../sync/support/plain.js';
import { soleProblem } from '../sync/support/shop.js';
import { hasInstalledBackends } from './servers/installed.js';
import { startApache, startNginx } from './servers/proxies.js';

describe.skipIf(!hasInstalledBackends).each([
  ['nginx', startNginx, /^W\/"/],
  ['Apache', startApache, /-gzip"$/],
])('the example API behind %s with gzip', (_, startProxy, alteredEtag) => {
  async function behindProxy() {
    const api = await startApi();
    const origin = await startProxy(api.url);
    const writes = [];
    const noting = async (request) => {
      const response = await fetch(request);
      if (request.method !== 'GET') writes.push(`${request.method} ${response.status}`);
      return response;
    };
    const db = await openTestCache({
      models,
      remote: rest({ baseUrl: `${origin}/api`, concurrency: 'etag', parallel: 1, fetch: noting }),
    });
    await db.$sync.now();
    expect((await fetch(`${origin}/api/orders/1`)).headers.get('etag')).toMatch(alteredEtag);
    return { api, db, writes };
  }

  test('takes edits and deletes, and only the first costs a second request', async () => {
    const { api, db, writes } = await behindProxy();
    for (const id of [1, 2]) await db.orders.update(id, { notes: 'Mine' });
    await db.orders.delete(3);
    expect(await db.$sync.now()).toMatchObject(SETTLED);
    expect(writes).toEqual(['PATCH 412', 'PATCH 200', 'PATCH 200', 'DELETE 204']);
    expect((await api.get('orders/2')).body.notes).toBe('Mine');
  });

  test("still refuses to overwrite somebody else's edit", async () => {
    const { api, db } = await behindProxy();
    await db.orders.refresh(1);
    await api.send('PATCH', 'orders/1', { notes: 'Theirs' });
    await db.orders.update(1, { notes: 'Mine' });
    await db.$sync.now({ pull: false });
    expect(await soleProblem(db, 'conflict')).toMatchObject({ paths: ['notes'] });
    expect((await api.get('orders/1')).body.notes).toBe('Theirs');
  });
});
