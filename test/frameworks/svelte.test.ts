import { once } from 'node:events';
import { createServer } from 'node:http';
import { fileURLToPath } from 'node:url';
import { chromium } from 'playwright';
import { compile } from 'svelte/compiler';
import { build } from 'vite';
import { expect, onTestFinished, test } from 'vitest';
import { chromiumLaunchOptions } from '../support/chromium.js';

const path = (relative) => fileURLToPath(new URL(relative, import.meta.url));

async function servePage() {
  const { output } = await build({
    configFile: false,
    logLevel: 'error',
    resolve: { alias: [{ find: /^haversack(\/.+)?$/, replacement: `${path('../../src')}$1/index.ts` }] },
    plugins: [
      { name: 'svelte', transform: (code, id) => (id.endsWith('.svelte') ? compile(code, {}).js : null) },
    ],
    build: { write: false, minify: false, rolldownOptions: { input: path('./svelte-page.ts') } },
  });
  const server = createServer(({ url }, response) => {
    response.setHeader('Content-Type', url === '/page.js' ? 'text/javascript' : 'text/html');
    response.end(url === '/page.js' ? output[0].code : '<script type="module" src="/page.js"></script>');
  }).listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  return `http://127.0.0.1:${server.address().port}`;
}

test("Svelte's $ follows a query, undefined at first, and the sync status", async () => {
  const url = await servePage();
  const browser = await chromium.launch(await chromiumLaunchOptions());
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  await page.goto(url);
  const shows = (text) => expect.poll(() => page.locator('p').textContent(), { timeout: 20_000 }).toBe(text);

  await shows('Pack,Walk 0');
  expect(await page.evaluate('firstText')).toBe('loading 0');
  await page.evaluate('db.tasks.update(1, { done: true })');
  await shows('Walk 1');
  await page.getByRole('checkbox').check();
  await shows('Pack,Rest 1');
  await page.evaluate('db.$sync.now()');
  await shows('Pack,Rest 0');
});
