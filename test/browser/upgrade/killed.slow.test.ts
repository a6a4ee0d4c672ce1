import { expect, test } from 'vitest';
import { range } from '../../sync/support/shop.js';
import { newProfile } from '../harness/tabs.js';
import { startNotesSite } from './site.js';

// Enough for the upgrade to read them in several batches.
const NOTES = 2500;
const EDITED = range(1, NOTES / 100).map((n) => n * 100);

/** Runs in the page. Once IndexedDB has confirmed that many rows, it tells the server and stands still. */
function freezeAfterRows(rows) {
  const { put } = IDBObjectStore.prototype;
  const { commit } = IDBTransaction.prototype;
  let [confirmed, isCommitting] = [0, false];
  IDBTransaction.prototype.commit = function () {
    isCommitting = true;
    commit.call(this);
  };
  function onConfirmed() {
    if (++confirmed < rows) return;
    // A synchronous request holds the page, and so the transaction, until the reply that never comes.
    const request = new XMLHttpRequest();
    request.open('GET', `/frozen?${new URLSearchParams({ confirmed, isCommitting })}`, false);
    request.send();
  }
  IDBObjectStore.prototype.put = function (...args) {
    const request = put.apply(this, args);
    if (this.name === 'records') request.addEventListener('success', onConfirmed);
    return request;
  };
}

/** Sends SIGKILL to the browser and to each process that it has started. */
async function killBrowser(context) {
  const devtools = await context.browser().newBrowserCDPSession();
  const { processInfo } = await devtools.send('SystemInfo.getProcessInfo');
  const closed = context.waitForEvent('close');
  // The browser goes first, so that it cannot roll back in good order when it sees the page die.
  for (const { id } of processInfo.sort(
    (a, b) => Number(b.type === 'browser') - Number(a.type === 'browser'),
  )) {
    try {
      process.kill(id, 'SIGKILL');
    } catch (error) {
      expect(error.code, 'Only a process that has gone already may be missed').toBe('ESRCH');
    }
  }
  await closed;
}

test.for([
  ['the upgrade', { migrate: false }, Math.floor(EDITED.length / 2)],
  ['an upgrade with a migration', { migrate: true }, NOTES / 2],
])('a browser that is killed halfway through %s loses nothing', async ([, options, rows]) => {
  const { server, tabOn } = await startNotesSite(NOTES);
  const launch = await newProfile();
  const first = await launch();
  const before = await (await tabOn(first, 'release')).evaluate(async (edited) => {
    await openNotes();
    await db.$sync.now();
    for (const id of edited) await db.notes.update(id, { text: 'Edited' });
    await db.notes.create({ text: 'Created' });
    await db.$close();
    return dump();
  }, EDITED);
  await first.close();

  const doomed = await launch();
  const upgrading = await tabOn(doomed, 'today');
  const frozen = server.holdRequest('GET frozen');
  await upgrading.evaluate(freezeAfterRows, rows);
  const opening = upgrading.evaluate((options) => openNotes(options), options);
  await Promise.race([frozen.arrived, opening.then(() => expect.fail('The upgrade ran to its end.'))]);
  expect(server.seen('GET frozen')).toMatchObject([
    { query: { confirmed: `${rows}`, isCommitting: 'false' } },
  ]);
  await killBrowser(doomed);
  await expect(opening).rejects.toThrow(/closed|crashed/);

  const context = await launch();
  const old = await tabOn(context, 'release');
  // As a boolean, because a diff of two whole databases would bury the failure.
  expect((await old.evaluate(() => dump())) === before, 'The database is as the release left it').toBe(true);
  expect(await old.evaluate(() => openNotes().then(() => db.$sync.status.pending))).toBe(EDITED.length + 1);

  const tab = await tabOn(context, 'today');
  const found = await tab.evaluate(async (options) => {
    await openNotes(options);
    return {
      edited: await db.notes.where({ text: 'Edited' }).pluck('id'),
      migrated: await db.notes.where({ isMigrated: true }).count(),
      count: await db.notes.count(),
    };
  }, options);
  expect(found).toEqual({ edited: EDITED, migrated: options.migrate ? NOTES + 1 : 0, count: NOTES + 1 });
  expect(await tab.evaluate(() => db.$sync.now())).toMatchObject({ pending: 0, problems: 0 });
  const textsOnServer = server.all('notes').map(({ text }) => text);
  expect(textsOnServer.filter((text) => !text.startsWith('Note'))).toEqual([
    ...EDITED.map(() => 'Edited'),
    'Created',
  ]);
});
