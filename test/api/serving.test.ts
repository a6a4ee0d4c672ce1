import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { readSettings } from '../../example/api/settings.js';
import { newOrder, startApi } from './client.js';

const token = 'a-token-for-this-test';
let folder: string;
let staticDir: string;

beforeAll(async () => {
  folder = await mkdtemp(join(tmpdir(), 'haversack-static-'));
  staticDir = join(folder, 'dist');
  await mkdir(join(staticDir, 'assets'), { recursive: true });
  await writeFile(join(staticDir, 'index.html'), '<h1>Orders</h1>');
  await writeFile(join(staticDir, 'sw.js'), '// worker');
  await writeFile(join(staticDir, 'assets/app-1a2b.js'), '// app');
  await writeFile(join(folder, 'private.txt'), 'not part of the app');
});
afterAll(() => rm(folder, { recursive: true }));

test('hashed assets are cached for good, and the page and its worker are always revalidated', async () => {
  const { get } = await startApi({ staticDir });
  for (const [path, body, caching] of [
    ['/', '<h1>Orders</h1>', 'no-cache'],
    ['/orders/7', '<h1>Orders</h1>', 'no-cache'],
    ['/sw.js', '// worker', 'no-cache'],
    ['/assets/app-1a2b.js', '// app', 'public, max-age=31536000, immutable'],
  ]) {
    const reply = await get(path);
    expect([reply.body, reply.headers.get('Cache-Control')]).toEqual([body, caching]);
    expect((await get(path, { 'If-None-Match': reply.etag })).status).toBe(304);
  }
  expect((await get('/sw.js')).headers.get('Content-Type')).toContain('text/javascript');
});

test('a missing file, a file outside the app and an unknown API path never get the page', async () => {
  const { get } = await startApi({ staticDir });
  for (const path of ['/assets/old-9z.js', '/favicon.ico', '/..%2Fprivate.txt', '/api/invoices', '/api']) {
    const reply = await get(path);
    expect(reply.status, path).toBe(404);
    expect(reply.headers.get('Cache-Control')).not.toContain('immutable');
  }
});

test('an app that is not built says how to build it', async () => {
  const { get } = await startApi({ staticDir: join(folder, 'missing') });
  expect((await get('/')).body.detail).toContain('npm run build:app');
});

test('with a token set, the API needs it, and the app and the health check do not', async () => {
  const { send, get } = await startApi({ token, staticDir });
  for (const headers of [undefined, { Authorization: 'Bearer wrong' }, { Authorization: token }]) {
    const reply = await get('orders', headers);
    expect([reply.status, reply.headers.get('WWW-Authenticate')]).toEqual([401, 'Bearer']);
    expect((await send('POST', 'orders', newOrder, headers)).status).toBe(401);
  }
  expect((await get('orders', { Authorization: `Bearer ${token}` })).body).toHaveLength(20);
  expect([(await get('/')).status, (await get('/health')).status]).toEqual([200, 200]);
});

test('the settings allow a host beyond loopback only with a token', () => {
  expect(readSettings({})).toMatchObject({ HOST: '127.0.0.1', PORT: 3000, SEED_ORDERS: 2000 });
  expect(() => readSettings({ HOST: '0.0.0.0', API_TOKEN: '' })).toThrow('Set API_TOKEN');
  expect(readSettings({ HOST: '0.0.0.0', API_TOKEN: token }).HOST).toBe('0.0.0.0');
});

test.each([
  ['PORT', 'http'],
  ['PORT', '70000'],
  ['SEED_ORDERS', '2,000'],
  ['SEED_ORDERS', '100001'],
  ['API_TOKEN', 'short'],
  ['DATABASE_URL', 'orders.db'],
])('%s=%s is refused by name', (name, value) => {
  expect(() => readSettings({ [name]: value })).toThrow(`${name} must`);
});
