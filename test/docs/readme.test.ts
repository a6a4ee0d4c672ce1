import 'fake-indexeddb/auto';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import jsonServer from 'json-server';
import { expect, onTestFinished, test, vi } from 'vitest';
import { blocksOf, pages, root } from './pages.js';

test("the README's example runs against json-server with the README's data", async () => {
  const blocks = blocksOf(pages[0].text);
  const codeIn = (wanted: string) => blocks.find(({ language }) => language === wanted)?.code ?? '';
  const router = jsonServer.router(JSON.parse(codeIn('json')));
  const server = jsonServer.create().use(jsonServer.bodyParser, router).listen(0, '127.0.0.1');
  await once(server, 'listening');
  mkdirSync(join(root, '.data'), { recursive: true });
  const folder = mkdtempSync(join(root, '.data/readme-'));
  const log = vi.spyOn(console, 'log').mockImplementation(() => {});
  onTestFinished(() => {
    log.mockRestore();
    server.close().closeAllConnections();
    rmSync(folder, { recursive: true });
  });

  const code = codeIn('ts').replace('localhost:3000', `127.0.0.1:${server.address().port}`);
  writeFileSync(join(folder, 'example.ts'), `${code}\nexport { db };`);
  const { db } = await import(join(folder, 'example.ts'));
  onTestFinished(db.$close);

  await expect
    .poll(() => router.db.getState().orders, { timeout: 20_000 })
    .toEqual([{ id: 1, status: 'open', orderedAt: '2026-03-01T09:30:00Z', shipping: { city: 'Lyon' } }]);
  expect(log).toHaveBeenLastCalledWith([
    { id: 1, status: 'open', orderedAt: new Date('2026-03-01T09:30:00Z'), shipping: { city: 'Lyon' } },
  ]);
});
