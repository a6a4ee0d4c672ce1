import 'fake-indexeddb/auto';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import jsonServer from 'json-server';
import { expect, onTestFinished, vi } from 'vitest';
import { scratchFolder } from '../support/scratch.js';
import { blocksOf } from './pages.js';

/**
 * Runs a README's first example against json-server with that README's data, and expects its edit to reach
 * both the server and the live query. `library` is what the example imports in place of `haversack`.
 */
export async function expectExampleToWork(readme: string, { library = 'haversack', timeout = 20_000 } = {}) {
  const blocks = blocksOf(readme);
  const codeIn = (wanted: string) => blocks.find(({ language }) => language === wanted)?.code ?? '';
  const router = jsonServer.router(JSON.parse(codeIn('json')));
  const server = jsonServer.create().use(jsonServer.bodyParser, router).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const log = vi.spyOn(console, 'log').mockImplementation(() => {});
  onTestFinished(() => {
    log.mockRestore();
    server.close().closeAllConnections();
  });

  const file = join(scratchFolder('readme'), 'example.ts');
  const code = codeIn('ts')
    .replace('localhost:3000', `127.0.0.1:${server.address().port}`)
    .replace("'haversack'", JSON.stringify(library));
  writeFileSync(file, `${code}\nexport { db };`);
  const { db } = await import(file);
  // The example's database has a fixed name, and the next run must start without it.
  onTestFinished(() => db.$destroy({ force: true }));

  await expect
    .poll(() => router.db.getState().orders, { timeout, message: "the server's orders" })
    .toEqual([{ id: 1, status: 'open', orderedAt: '2026-03-01T09:30:00Z', shipping: { city: 'Lyon' } }]);
  expect(log).toHaveBeenLastCalledWith([
    { id: 1, status: 'open', orderedAt: new Date('2026-03-01T09:30:00Z'), shipping: { city: 'Lyon' } },
  ]);
}
