import { expect, test } from 'vitest';
import { startSite } from './harness/site.js';
import { eventually, newProfile, openShopTab, openTab, SETTLED, statusOf } from './harness/tabs.js';

const KILLS = 20;

/** The browser's own process, and those it has started for pages and storage. */
async function processIdsOf(context) {
  const devtools = await context.browser().newBrowserCDPSession();
  return (await devtools.send('SystemInfo.getProcessInfo')).processInfo.map(({ id }) => id);
}

function kill(pid) {
  try {
    process.kill(pid, 'SIGKILL');
  } catch (error) {
    // A child may have gone with its parent.
    if (error.code !== 'ESRCH') throw error;
  }
}

test(`a browser killed right after save resolves loses nothing, ${KILLS} times`, {
  timeout: 600_000,
}, async () => {
  const { api, origin } = await startSite();
  const launch = await newProfile();
  const first = await launch();
  await openShopTab(first, origin);
  await first.close();
  const savedSoFar = (count) => Array.from({ length: count }, (_, index) => `Saved before kill ${index + 1}`);

  for (let turn = 1; turn <= KILLS; turn++) {
    const context = await launch();
    const page = await openTab(context, origin);
    const found = await page.evaluate(async () => {
      await openShop({ autoSync: false });
      const notes = await db.orders.where({ notes: { startsWith: 'Saved before' } }).pluck('notes');
      return { notes, pending: db.$sync.status.pending };
    });
    expect(found).toEqual({ notes: savedSoFar(turn - 1), pending: turn - 1 });

    const pids = await processIdsOf(context);
    const gone = context.waitForEvent('close');
    await page.evaluate(async (turn) => {
      const draft = await db.orders.edit(turn);
      draft.value.notes = `Saved before kill ${turn}`;
      await draft.save();
    }, turn);
    pids.forEach(kill);
    await gone;
  }

  const page = await openTab(await launch(), origin);
  await page.evaluate(() => openShop());
  await eventually(() => statusOf(page)).toEqual(SETTLED);
  expect((await api.listAll('orders')).map(({ notes }) => notes)).toEqual(savedSoFar(KILLS));
});
