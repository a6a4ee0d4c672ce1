import { describe, expect, test } from 'vitest';
import { eventually, newContext, newProfile } from '../harness/tabs.js';
import { startNotesSite } from './site.js';

const dumpIn = (place) => place.evaluate(() => dump());

/** The release pulls, and saves an edit and a create. `place` is a tab or a worker. */
const leaveWork = (place) =>
  place.evaluate(async () => {
    await openNotes();
    await db.$sync.now();
    await db.notes.update(1, { text: 'Edited' });
    await db.notes.create({ text: 'Created' });
    globalThis.draft = await db.notes.edit(2, { persist: 'draft' });
    globalThis.backup = await db.$export();
  });

/** Opens today's code in a new tab, and gives the database as the upgrade has left it. */
async function upgradeIn(context, site) {
  const tab = await site.tabOn(context, 'today');
  await tab.evaluate(() => openNotes());
  const upgraded = await dumpIn(tab);
  expect(upgraded).toContain('"format":2');
  return { tab, upgraded };
}

async function expectEveryWriteRefused(place) {
  const codes = await place.evaluate(async () => {
    const writes = {
      update: () => db.notes.update(2, { text: 'Too late' }),
      create: () => db.notes.create({ text: 'Too late' }),
      delete: () => db.notes.delete(3),
      ingest: () => db.notes.ingest({ id: 9, text: 'Too late' }),
      transaction: () => db.$transaction((tx) => tx.notes.delete(2)),
      draft: () =>
        draft.update((value) => Object.assign(value, { text: 'Too late' })).then(() => draft.save()),
      setting: () => db.$settings.set('theme', 'dark'),
      import: () => db.$import(backup),
      sync: () => db.$sync.now(),
      destroy: () => db.$destroy(),
    };
    const codes = [];
    for (const [name, write] of Object.entries(writes)) codes.push([name, await codeOf(write)]);
    return codes;
  });
  expect(codes).toEqual(codes.map(([name]) => [name, 'outdated']));
}

async function expectTodayToSendTheWork(tab, server) {
  expect(await tab.evaluate(() => db.$sync.now())).toMatchObject({ pending: 0, problems: 0 });
  const texts = ['Edited', 'Note 2', 'Note 3', 'Created'];
  expect(server.all('notes').map(({ text }) => text)).toEqual(texts);
  expect(await tab.evaluate(() => db.notes.pluck('text'))).toEqual(texts);
}

describe.for([
  ['a tab', (context, site) => site.tabOn(context, 'release')],
  ['a service worker', (context, site) => site.releaseWorker(context)],
])('%s that still runs the release', ([, start]) => {
  async function withWork() {
    const [site, context] = [await startNotesSite(3), await newContext()];
    const old = await start(context, site);
    await leaveWork(old);
    return { site, server: site.server, context, old };
  }

  test('is told that it is outdated while idle, and writes nothing', async () => {
    const { site, server, context, old } = await withWork();
    const { tab, upgraded } = await upgradeIn(context, site);
    await eventually(() => old.evaluate(() => db.$sync.status.error?.code)).toBe('outdated');
    await expectEveryWriteRefused(old);
    expect(await dumpIn(tab)).toBe(upgraded);
    expect(server.writes).toEqual([]);
    await expectTodayToSendTheWork(tab, server);
  });

  test('writes nothing even if it never hears of the upgrade', async () => {
    const { site, server, context, old } = await withWork();
    await context.addInitScript(() => {
      BroadcastChannel.prototype.postMessage = () => {};
    });
    const { tab, upgraded } = await upgradeIn(context, site);
    expect(await old.evaluate(() => db.$sync.status.error?.code)).toBeUndefined();
    await expectEveryWriteRefused(old);
    expect(await dumpIn(tab)).toBe(upgraded);
    await expectTodayToSendTheWork(tab, server);
  });

  test.for(['GET notes', 'PATCH notes/1', 'POST notes'])(
    'stores no reply to a %s that was in flight, and the work arrives once',
    async (line) => {
      const { site, server, context, old } = await withWork();
      const held = server.holdReply(line);
      const round = old.evaluate(() => codeOf(() => db.$sync.now()));
      await held.arrived;
      const { tab, upgraded } = await upgradeIn(context, site);
      held.release();
      expect(await round).toBe('outdated');
      await expectEveryWriteRefused(old);
      expect(await dumpIn(tab)).toBe(upgraded);
      await expectTodayToSendTheWork(tab, server);
      expect(server.seen('PATCH notes/1')).toHaveLength(1);
    },
  );

  test('cannot open the database after the upgrade', async () => {
    const { site, server, context, old } = await withWork();
    await old.evaluate(() => db.$close());
    const { tab, upgraded } = await upgradeIn(context, site);
    await tab.evaluate(() => db.$close());
    expect(await old.evaluate(() => codeOf(openNotes))).toBe('outdated');
    expect(await dumpIn(tab)).toBe(upgraded);
    await tab.evaluate(() => openNotes());
    await expectTodayToSendTheWork(tab, server);
  });
});

test("the release's Background Sync fails as outdated, and sends nothing", async ({ skip }) => {
  const [site, context] = [await startNotesSite(3), await (await newProfile())()];
  const worker = await site.releaseWorker(context);
  await leaveWork(await site.tabOn(context, 'release'));
  const { tab, upgraded } = await upgradeIn(context, site);
  await worker.evaluate(() => {
    ExtendableEvent.prototype.waitUntil = (work) => {
      globalThis.outcome = codeOf(() => work);
    };
  });
  const refusal = await tab.evaluate(async () => {
    const { sync } = await navigator.serviceWorker.ready;
    return sync.register('haversack:notes').catch(String);
  });
  // Chromium's headless shell lacks Background Sync. CI must have a full one.
  skip(Boolean(refusal) && !process.env.CI, `${refusal} Set CHROME_PATH to a full Chrome to run this test.`);

  await eventually(() => worker.evaluate(() => globalThis.outcome)).toBe('outdated');
  expect(await dumpIn(tab)).toBe(upgraded);
  expect(site.server.writes).toEqual([]);
});
