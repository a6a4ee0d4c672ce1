import { chromium } from 'playwright';
import { build } from 'vite';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { chromiumLaunchOptions } from '../support/chromium.js';
import { serve } from './harness.js';

const shared = {};

beforeAll(async () => {
  const lib = { entry: `${import.meta.dirname}/page-script.ts`, formats: ['iife'], name: 'harness' };
  const [{ output }] = await build({ configFile: false, logLevel: 'silent', build: { write: false, lib } });
  shared.script = output[0].code;
  shared.browser = await chromium.launch(await chromiumLaunchOptions());
});
afterAll(() => shared.browser?.close());

/** A page and an API that allows its origin and no request header. `call` runs an endpoint's method in the page. */
async function open(answer, { sameOrigin = false } = {}) {
  const html = { headers: { 'content-type': 'text/html' }, body: '<link rel="icon" href="data:,">' };
  const cors = { 'access-control-allow-origin': '*', 'access-control-expose-headers': 'ETag' };
  const api = await serve((request, response) => {
    const reply = request.path === '/' ? html : answer(request, response);
    return reply && { ...reply, headers: { ...cors, ...reply.headers } };
  });
  const page = await shared.browser.newPage();
  onTestFinished(() => page.close());
  await page.goto(sameOrigin ? api.origin : (await serve(html)).origin);
  await page.addScriptTag({ content: shared.script });
  api.requests.length = 0;
  const baseUrl = sameOrigin ? '/api' : `${api.origin}/api`;
  const call = (method, argument) =>
    page.evaluate((args) => harness.call(...args), [baseUrl, method, argument]);
  return { call, requests: api.requests };
}

test.each([{ sameOrigin: false }, { sameOrigin: true }])(
  'reads get past a fresh HTTP cache, and an unchanged list is known as such, with no preflight: %j',
  async (where) => {
    let version = 1;
    const { call, requests } = await open(({ path, headers }) => {
      const cacheable = { etag: `"${version}"`, 'cache-control': 'max-age=3600' };
      if (headers['if-none-match'] === cacheable.etag) return { status: 304, headers: cacheable };
      return { json: path.endsWith('/1') ? { id: 1, version } : [{ id: 1, version }], headers: cacheable };
    }, where);

    const { validator } = await call('list', {});
    expect(await call('list', { validator })).toBe('unchanged');
    expect(requests[1].headers['if-none-match']).toBe(where.sameOrigin ? '"1"' : undefined);
    await call('read', 1);
    version = 2;
    expect((await call('read', 1)).record.version).toBe(2);
    expect((await call('list', { validator })).records).toEqual([{ id: 1, version: 2 }]);
    version = 3;
    expect((await call('list', {})).records).toEqual([{ id: 1, version: 3 }]);
    expect(await call('probe')).toBeUndefined();
    expect(requests.map(({ method }) => method)).toEqual(Array(7).fill('GET'));
  },
);

test('a redirected create confirms nothing, and goes no further', async () => {
  const { call, requests } = await open(() => ({ status: 302, headers: { location: '/login' } }), {
    sameOrigin: true,
  });
  const outcome = await call('send', { op: 'create', method: 'POST', url: 'orders', headers: {}, body: {} });
  expect(outcome).toMatchObject({
    code: 'remote',
    mayHaveArrived: true,
    message: expect.stringContaining('redirected'),
  });
  expect(requests).toHaveLength(1);
});
