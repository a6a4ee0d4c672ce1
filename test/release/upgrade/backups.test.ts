import { describe, expect, test } from 'vitest';
import { dumpDatabase } from '../../store/raw.js';
import { release, renameToTitle, startApp, today } from './app.js';
import { expectAllWorkOn, keyOf, leaveUnsentWork, sendEverything, viewOf } from './unsent-work.js';

async function backupBy(library) {
  const app = await startApp();
  const { db, replacedKey } = await leaveUnsentWork(app, library);
  const [text, view] = [await db.$export(), await viewOf(db)];
  await db.$destroy({ force: true });
  return { ...app, text, view, replacedKey };
}

describe.for([
  [1, release],
  [2, today],
])('a format %i backup with every kind of work', ([format, library]) => {
  test('brings back its records, drafts, settings and replaced keys', async () => {
    const { open, text, view, replacedKey } = await backupBy(library);
    expect(JSON.parse(text).haversack).toBe(format);
    const db = await open(today);
    expect(await db.$import(text)).toEqual({ imported: 20, skipped: [] });
    expect(await viewOf(db)).toEqual({ ...view, problems: expect.anything(), counts: expect.anything() });
    expect(await db.customers.get(replacedKey)).toMatchObject({ id: 2, name: 'Sent' });
  });

  test('sends its edits and deletes in the order of the saves, and no create unasked', async () => {
    const { server, open, text } = await backupBy(library);
    const db = await open(today);
    await db.$import(text);
    await db.$sync.now();
    expect(server.writes).toEqual([
      `PATCH orders/${keyOf('rejected')}`,
      `PATCH orders/${keyOf('update in doubt')}`,
      `DELETE orders/${keyOf('delete in doubt')}`,
      `PATCH orders/${keyOf('unread, then edit')}`,
      `PATCH orders/${keyOf('edit')}`,
      `DELETE orders/${keyOf('delete')}`,
      'PATCH customers/1',
    ]);
  });

  test('keeps its conflicts, and the block on a reference that was given up', async () => {
    const { open, text, view } = await backupBy(library);
    const db = await open(today);
    await db.$import(text);
    await db.$sync.now();
    const lasting = ({ problems }) =>
      problems.filter(({ kind }) => kind === 'conflict' || kind === 'blocked');
    expect(lasting(view)).toHaveLength(3);
    expect(lasting(await viewOf(db))).toEqual(lasting(view));
  });

  test.for([
    ['as it is', {}],
    ['through a migration', { migration: renameToTitle }],
    ['by a cache without a remote', { remote: undefined }],
    ['by a cache that leaves a model out', { without: 'orders' }],
  ])('reaches the server, each record once, when it is imported %s', async ([, options]) => {
    const { server, open, text, moveApiToVersion2 } = await backupBy(library);
    const { migration } = options;
    if (migration) moveApiToVersion2();
    const importing = await open(today, options);
    await importing.$import(text);
    if (options.without) await importing.$sync.now({ full: true });
    await importing.$close();

    const db = await open(today, { migration });
    await db.$sync.now();
    await sendEverything(db);
    expectAllWorkOn(server);
  });
});

test('the release refuses a format 2 backup as outdated, and changes nothing', async () => {
  const { name, open, text } = await backupBy(today);
  const db = await open(release);
  const before = await dumpDatabase(name);
  await expect(db.$import(text)).rejects.toMatchObject({ code: 'outdated' });
  expect(await dumpDatabase(name)).toEqual(before);
});
