import { expect, test } from 'vitest';
import { startSite } from './harness/site.js';
import { eventually, insecure, newProfile, openShopTab, openTab, SETTLED, statusOf } from './harness/tabs.js';

/** A tab that never sends by itself, so whatever reaches the API came from the worker. */
async function openWithWorker({ script = '/worker.js', name = 'shop' } = {}) {
  const site = await startSite();
  const context = await (await newProfile())();
  const page = await openShopTab(context, site.origin, { name, autoSync: false });
  await page.evaluate(async (script) => {
    await navigator.serviceWorker.register(script);
    globalThis.registration = await navigator.serviceWorker.ready;
    globalThis.stopAsking = requestBackgroundSync(db);
  }, script);
  return { ...site, context, page };
}

/** Chromium's headless shell, which `findChromium` falls back on, lacks Background Sync. CI must have a full one. */
async function tabWithWorker(skip, options) {
  const tab = await openWithWorker(options);
  const { message } = await tab.page.evaluate(() => failureOf(registration.sync.getTags()));
  skip(Boolean(message) && !process.env.CI, `${message} Set CHROME_PATH to a full Chrome to run this test.`);
  return tab;
}

const tagsOf = (page) => page.evaluate(() => registration.sync.getTags());
const saveNote = (page, notes) => page.evaluate((notes) => db.orders.update(7, { notes }), notes);
const noteOn = async (api) => (await api.get('orders/7')).body.notes;

test.for(['/worker.js', '/worker.js?function'])(
  'the worker %s sends saved work on reconnecting, with no tab open',
  async (script, { skip }) => {
    const { api, origin, writes, context, page } = await tabWithWorker(skip, { script });
    await context.setOffline(true);
    await page.evaluate(async () => {
      const customer = await db.customers.create({ name: 'Quay Deli', city: 'Brest', country: 'France' });
      await db.orders.update(7, { customerId: customer.id, notes: 'From the worker' });
    });
    await eventually(() => tagsOf(page)).toEqual(['haversack:shop']);
    await page.close();
    expect(context.pages().filter((tab) => tab.url().startsWith(origin))).toEqual([]);
    expect(writes).toEqual([]);

    await context.setOffline(false);
    await eventually(() => noteOn(api)).toBe('From the worker');

    const reopened = await openTab(context, origin);
    await reopened.evaluate(() => openShop({ autoSync: false }));
    await eventually(() => statusOf(reopened)).toEqual(SETTLED);
    expect(writes).toEqual(['POST /api/customers', 'PATCH /api/orders/7']);
  },
);

test('work that the worker could not send stays registered for another try', async ({ skip }) => {
  const { api, context, page, refuse } = await tabWithWorker(skip);
  const [worker] = context.serviceWorkers();
  await worker.evaluate(() => {
    const { waitUntil } = ExtendableEvent.prototype;
    ExtendableEvent.prototype.waitUntil = function (work) {
      work.catch(({ code }) => Object.assign(globalThis, { failure: code }));
      waitUntil.call(this, work);
    };
  });
  const refused = refuse('PATCH /api/orders/7', 500);
  await saveNote(page, 'Second try');
  await refused;

  await eventually(() => worker.evaluate(() => globalThis.failure)).toBe('unsent-work');
  expect(await tagsOf(page)).toEqual(['haversack:shop']);
  await page.evaluate(() => db.$sync.now());
  expect(await noteOn(api)).toBe('Second try');
});

test("the worker leaves another user's database alone", async ({ skip }) => {
  const { writes, context, page } = await tabWithWorker(skip, {
    script: '/worker.js?function',
    name: 'former-user',
  });
  await context.setOffline(true);
  await saveNote(page, 'Not for this session');
  await eventually(() => tagsOf(page)).toEqual(['haversack:former-user']);
  await context.setOffline(false);

  await eventually(() => tagsOf(page)).toEqual([]);
  expect(writes).toEqual([]);
  expect(await statusOf(page)).toMatchObject({ pending: 1 });
});

test('the worker does not bring back a destroyed database', async ({ skip }) => {
  const { context, page } = await tabWithWorker(skip);
  await context.setOffline(true);
  await saveNote(page, 'Given up');
  await eventually(() => tagsOf(page)).toEqual(['haversack:shop']);
  await page.evaluate(() => db.$destroy({ force: true }));
  await context.setOffline(false);

  await eventually(() => tagsOf(page)).toEqual([]);
  expect(await page.evaluate(() => indexedDB.databases())).toEqual([]);
});

test('nothing is registered once stopped, and waiting work is registered on starting again', async ({
  skip,
}) => {
  const { context, page } = await tabWithWorker(skip);
  await context.setOffline(true);
  await page.evaluate(() => stopAsking());
  await saveNote(page, 'Waiting');
  expect(await tagsOf(page)).toEqual([]);

  await page.evaluate(() => void requestBackgroundSync(db));
  await eventually(() => tagsOf(page)).toEqual(['haversack:shop']);
});

test('Background Sync that is switched off is no error', async () => {
  const { origin, context, page } = await openWithWorker();
  const devtools = await context.newCDPSession(page);
  await devtools.send('Browser.setPermission', {
    origin,
    permission: { name: 'background-sync' },
    setting: 'denied',
  });
  await saveNote(page, 'Waiting');

  // Asked after the cache's own request, and so refused after it.
  const refusal = await page.evaluate(() => failureOf(registration.sync.register('another')));
  expect(refusal).toMatchObject({ message: expect.stringMatching(/denied|disabled/) });
  expect(await page.evaluate(() => errors)).toEqual([]);
});

test('without Background Sync, saved work is sent on the next open', async () => {
  const { api, origin } = await startSite();
  const page = await openShopTab(await (await newProfile())(), insecure(origin), { autoSync: false });
  await page.evaluate(() => void requestBackgroundSync(db));
  await saveNote(page, 'Next time');
  expect(await page.evaluate(() => errors)).toEqual([]);

  await page.reload();
  await page.evaluate(() => openShop());
  await eventually(() => noteOn(api)).toBe('Next time');
});
