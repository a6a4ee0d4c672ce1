import { describe, expect, test } from 'vitest';
import { startSite } from './harness/site.js';
import { eventually, insecure, newContext, openShopTab, openTab, SETTLED, statusOf } from './harness/tabs.js';

const createCustomer = (page, name) =>
  page.evaluate((name) => db.customers.create({ name, city: 'Tabtown', country: 'France' }), name);

const createdOn = async (api) =>
  (await api.listAll('customers'))
    .filter(({ city }) => city === 'Tabtown')
    .map(({ name }) => name)
    .sort();

/** Stops all of a tab's script, timers and events, and gives the function that lets it go on. */
async function freeze(page) {
  const session = await page.context().newCDPSession(page);
  await session.send('Debugger.enable');
  const paused = new Promise((resolve) => session.once('Debugger.paused', resolve));
  // Browsers freeze a tab between its transactions, so wait for the end of one that excludes all others.
  await session.send('Runtime.evaluate', {
    expression: `openRaw('shop').then((raw) => {
      raw.transaction([...raw.objectStoreNames], 'readwrite').oncomplete = () => { raw.close(); debugger; };
    })`,
  });
  await paused;
  return () => session.send('Debugger.resume');
}

describe.each([
  { locks: 'with Web Locks', address: (origin) => origin, hasLocks: true },
  { locks: 'without Web Locks', address: insecure, hasLocks: false },
])('two tabs $locks', ({ address, hasLocks }) => {
  async function twoTabs(options) {
    const site = await startSite();
    const context = await newContext();
    const open = () => openShopTab(context, address(site.origin), options);
    const [one, two] = [await open(), await open()];
    expect(await one.evaluate(() => 'locks' in navigator)).toBe(hasLocks);
    return { ...site, one, two };
  }

  test('can create the database at the same moment, and share it', async () => {
    const { origin } = await startSite();
    const context = await newContext();
    const tabs = [await openTab(context, address(origin)), await openTab(context, address(origin))];
    for (let turn = 0; turn < 10; turn++) {
      const name = `shop-${turn}`;
      await Promise.all(
        tabs.map((tab) =>
          tab.evaluate(async (name) => {
            await openShop({ name, autoSync: false });
            await db.customers.create({ name, city: 'Tabtown', country: 'France' });
          }, name),
        ),
      );
      for (const tab of tabs) expect(await tab.evaluate(() => db.customers.count())).toBe(2);
    }
  });

  test('both write, and each record is sent once', async () => {
    const { api, writes, one, two } = await twoTabs();
    const names = (prefix) => Array.from({ length: 8 }, (_, index) => `${prefix}${index}`);
    const createAll = async (tab, prefix) => {
      for (const name of names(prefix)) await createCustomer(tab, name);
    };
    await Promise.all([createAll(one, 'a'), createAll(two, 'b')]);

    for (const tab of [one, two]) await eventually(() => statusOf(tab)).toEqual(SETTLED);
    expect(await createdOn(api)).toEqual([...names('a'), ...names('b')]);
    expect(writes).toHaveLength(16);
  });

  test("see each other's saves, and merge drafts of one record", async () => {
    const { one, two } = await twoTabs({ autoSync: false });
    await two.evaluate(async () => {
      globalThis.draft = await db.orders.edit(7);
      db.orders.where({ id: 7 }).subscribe(([order]) => Object.assign(globalThis, { shown: order }));
    });
    await one.evaluate(() => db.orders.update(7, { notes: 'From one' }));
    await eventually(() => two.evaluate(() => globalThis.shown?.notes)).toBe('From one');
    expect(await statusOf(two)).toMatchObject({ pending: 1 });

    await two.evaluate(() => {
      draft.value.freight = 12.5;
      return draft.save();
    });
    await eventually(() => one.evaluate(() => db.orders.get(7))).toMatchObject({
      notes: 'From one',
      freight: 12.5,
    });
  });

  test('one that closes while sending leaves the other to finish by itself, with nothing doubled', async () => {
    const { api, writes, holdReply, one, two } = await twoTabs({ autoSync: { intervalMs: 3_600_000 } });
    const held = holdReply('POST /api/customers');
    await createCustomer(one, 'first');
    await held;
    await one.close();
    await createCustomer(two, 'second');

    await eventually(() => statusOf(two)).toEqual(SETTLED);
    expect(await createdOn(api)).toEqual(['first', 'second']);
    expect(writes).toHaveLength(2);
  });

  test('one that freezes while sending is taken over, and its late reply undoes nothing', async () => {
    const { api, writes, holdReply, one, two } = await twoTabs();
    const held = holdReply('POST /api/customers');
    const { id } = await createCustomer(one, 'first');
    const reply = await held;
    const thaw = await freeze(one);

    await two.evaluate((id) => db.customers.update(id, { name: 'renamed' }), id);
    await eventually(() => statusOf(two)).toEqual(SETTLED);
    expect(await createdOn(api)).toEqual(['renamed']);

    reply.finish();
    await thaw();
    await eventually(() => statusOf(one)).toEqual(SETTLED);
    await createCustomer(one, 'thawed');
    await eventually(() => createdOn(api)).toEqual(['renamed', 'thawed']);
    for (const tab of [one, two]) {
      await eventually(() => statusOf(tab)).toEqual(SETTLED);
      const names = await tab.evaluate(() => db.customers.where({ city: 'Tabtown' }).pluck('name'));
      expect(names).toEqual(['renamed', 'thawed']);
      expect(await tab.evaluate(() => errors)).toEqual([]);
    }
    expect(writes.map((line) => line.split(' ')[0])).toEqual(['POST', 'PATCH', 'POST']);
  });
});
