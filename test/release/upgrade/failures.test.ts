import { expect, test } from 'vitest';
import { dumpDatabase, loadDatabase } from '../../store/raw.js';
import { release, renameToTitle, today } from './app.js';
import { expectAllWorkOn, leftByRelease, sendEverything, viewOf } from './unsent-work.js';
import { beforeEachWrite } from './writes.js';

async function expectReleaseToCarryOn({ server, open, view }) {
  const db = await open(release);
  expect(await viewOf(db)).toEqual(view);
  await db.$sync.now();
  await sendEverything(db);
  expectAllWorkOn(server);
}

test.for([
  ['alone', {}],
  ['with a migration', { migration: renameToTitle }],
  ['with a model left out', { without: 'orders' }],
])('an upgrade %s that finds storage full at any write changes nothing', async ([, options]) => {
  const app = await leftByRelease();
  const before = await dumpDatabase(app.name);
  const copy = crypto.randomUUID();
  await loadDatabase(copy, before);
  let [writes, failingWrite] = [0, 0];
  const stop = beforeEachWrite(() => {
    if (++writes === failingWrite) throw new DOMException('Full', 'QuotaExceededError');
  });
  await app.open(today, { ...options, name: copy });
  const writesInUpgrade = writes;
  expect(writesInUpgrade).toBeGreaterThan(20);

  for (failingWrite = 1; failingWrite <= writesInUpgrade; failingWrite++) {
    writes = 0;
    await expect(app.open(today, options), `write ${failingWrite}`).rejects.toMatchObject({ code: 'quota' });
    expect(await dumpDatabase(app.name), `write ${failingWrite}`).toEqual(before);
  }
  stop();
  await expectReleaseToCarryOn(app);
});

test.for([
  ['a record of the first model', 'Parent'],
  ['a record of a later model', 'new customer'],
  ["the server's side of a conflict", 'conflict, theirs'],
  ['a deleted record', 'delete in doubt'],
])('a migration that throws on %s leaves the database to the release', async ([, name]) => {
  const app = await leftByRelease();
  const before = await dumpDatabase(app.name);
  const migration = (json) => {
    if (json.name === name) throw new Error('Not this one');
    return renameToTitle(json);
  };
  await expect(app.open(today, { migration })).rejects.toMatchObject({ code: 'migration' });
  expect(await dumpDatabase(app.name)).toEqual(before);
  await expectReleaseToCarryOn(app);
});
