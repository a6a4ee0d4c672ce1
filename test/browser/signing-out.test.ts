import { chromium } from 'playwright';
import { expect, onTestFinished, test } from 'vitest';
import { chromiumLaunchOptions } from '../support/chromium.js';
import { servePage } from './harness/site.js';
import { eventually, newContext, openTab } from './harness/tabs.js';

/** Leaves a page with one note for another page, runs `meanwhile` there, and goes back. Gives what the first then sees. */
async function awayAndBack(meanwhile) {
  const origin = await servePage();
  const options = { ...(await chromiumLaunchOptions()), ignoreDefaultArgs: ['--disable-back-forward-cache'] };
  const browser = await chromium.launch(options);
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  await page.goto(`${origin}/?first`);
  // Playwright cannot evaluate in a page that has come back from that cache, but the DevTools protocol can.
  const devtools = await page.context().newCDPSession(page);
  const run = async (work) => {
    const asked = { expression: `(${work})()`, awaitPromise: true, returnByValue: true };
    return (await devtools.send('Runtime.evaluate', asked)).result.value;
  };
  await run(async () => {
    await openNotes();
    await db.notes.create({ id: 'a', text: 'private' });
    addEventListener('pageshow', ({ persisted }) => Object.assign(globalThis, { isRestored: persisted }));
  });
  await page.goto(`${origin}/?second`);
  // Chromium drops a page from that cache if a notice is sent to it. Other browsers need not.
  await run(() => void Object.assign(globalThis, { BroadcastChannel: undefined }));
  await run(meanwhile);
  await run(() => history.back());
  await eventually(() => run(() => globalThis.isRestored).catch(() => false)).toBe(true);
  return run(async () => ({
    read: await db.notes.pluck('text').catch(({ code }) => code),
    databases: (await indexedDB.databases()).map(({ name }) => name),
  }));
}

test('the Back button does not bring a destroyed database back', async () => {
  const seen = await awayAndBack(() => openNotes().then(() => db.$destroy({ force: true })));
  expect(seen).toEqual({ read: 'closed', databases: [] });
});

test("nor does it give the old page the next user's database", async () => {
  const seen = await awayAndBack(async () => {
    await openNotes().then(() => db.$destroy({ force: true }));
    await openNotes().then(() => db.notes.create({ id: 'b', text: "the next user's" }));
  });
  expect(seen).toEqual({ read: 'closed', databases: ['notes'] });
});

test('otherwise the page carries on, with what was saved meanwhile', async () => {
  const seen = await awayAndBack(() => openNotes().then(() => db.notes.create({ id: 'b', text: 'later' })));
  expect(seen).toEqual({ read: ['private', 'later'], databases: ['notes'] });
});

test("no record is left in the browser's HTTP cache", async () => {
  const headers = { 'content-type': 'application/json', 'cache-control': 'max-age=3600', etag: '"1"' };
  const origin = await servePage((request, response) =>
    response.writeHead(200, headers).end(request.url.endsWith('/1') ? '{"id":1}' : '[{"id":1}]'),
  );
  const page = await openTab(await newContext(), origin);
  const cached = await page.evaluate(async () => {
    const { defineModel, openCache, rest } = haversack;
    const models = { notes: defineModel({ schema: z.object({ id: z.int() }) }) };
    const cache = await openCache({
      name: 'notes',
      models,
      remote: rest({ baseUrl: '/api' }),
      autoSync: false,
    });
    for (const _ of [1, 2]) await cache.$sync.now();
    await cache.notes.refresh(1);
    await fetch('/api/control').then((reply) => reply.text());
    const isCached = (path) =>
      fetch(path, { cache: 'only-if-cached', mode: 'same-origin' }).then(Boolean, () => false);
    return Promise.all(['/api/notes', '/api/notes/1', '/api/control'].map(isCached));
  });
  expect(cached).toEqual([false, false, true]);
});
