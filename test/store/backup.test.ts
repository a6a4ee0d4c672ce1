import { describe, expect, test } from 'vitest';
import * as z from 'zod';
import { dumpDatabase } from './raw.js';
import { authors, bookModel, leaveWork, openShelf, v1, v2, v2With } from './shelf.js';

const settings = z.object({ theme: z.string().default('light') });

async function backedUp() {
  const shelf = await openShelf({ settings });
  const work = await leaveWork(shelf.db);
  await shelf.db.$settings.set('theme', 'dark');
  const openFresh = (models = v1) => shelf.open(models, { name: crypto.randomUUID() });
  return { ...shelf, ...work, openFresh, backup: await shelf.db.$export() };
}

test('a round trip keeps records, unsent work, drafts and settings; creates go once they are confirmed', async () => {
  const { db: source, backup, openFresh, server } = await backedUp();
  const db = await openFresh();
  const sources = new Set();
  db.$subscribe(({ source }) => sources.add(source));
  expect(await db.$import(backup)).toEqual({ imported: 5, skipped: [] });
  expect([...sources]).toEqual(['import']);
  expect(await db.books.all()).toEqual(await source.books.all());
  expect((await db.books.drafts()).map(({ value }) => value.name)).toEqual(['Beloved, signed', 'Half typed']);
  expect(await db.$settings.get('theme')).toBe('dark');

  expect(await db.$sync.now()).toMatchObject({ pushed: 2, problems: 2 });
  expect(server.books.all().map(({ name }) => name)).toEqual(['Emma, annotated', 'Beloved']);
  for (const problem of await db.$sync.problems()) await problem.retry();
  expect(await db.$sync.now()).toMatchObject({ pushed: 2, pending: 0, problems: 0 });
  expect(server.books.all().at(-1)).toMatchObject({ name: 'Villette', authorId: 1 });
});

test("a new record's draft that was saved and edited on still resumes after an import", async () => {
  const { db: source, openFresh } = await backedUp();
  const draft = await source.books.draft({}, { persist: 'new' });
  await draft.update((book) => void Object.assign(book, { name: 'Saved', authorId: 1 }));
  await draft.save();
  await draft.update((book) => void Object.assign(book, { name: 'Edited on' }));
  const db = await openFresh();
  await db.$import(await source.$export());
  expect((await db.books.draft({}, { persist: 'new' })).value.name).toBe('Edited on');
});

test('an import replaces no unsent work, draft or setting, and names the work that it left out', async () => {
  const { backup, openFresh } = await backedUp();
  const db = await openFresh();
  await db.$sync.now();
  await db.books.update(1, { name: 'Newer', starred: false });
  await (await db.books.draft({ name: 'Newer draft' }, { persist: 'new' })).checkpoint();
  await db.$settings.set('theme', 'sepia');
  expect((await db.$import(backup)).skipped).toEqual([{ model: 'books', key: 1 }]);
  expect(await db.books.get(1)).toMatchObject({ name: 'Newer', starred: false });
  expect((await db.books.draft({}, { persist: 'new' })).value.name).toBe('Newer draft');
  expect(await db.$settings.get('theme')).toBe('sepia');
});

test("imported edits merge with the server's newer version, or stand as a conflict", async () => {
  const { backup, openFresh, server } = await backedUp();
  server.books.update(1, { copies: 9 });
  server.books.update(2, { copies: 9 });
  server.books.update(3, { name: 'Renamed' });
  const db = await openFresh();
  await db.$sync.now();
  await db.$import(backup);
  expect(await db.books.getMany([1, 3])).toMatchObject([
    { name: 'Emma, annotated', copies: 9 },
    { name: 'Renamed' },
  ]);
  expect(await db.$sync.problems()).toContainEqual(expect.objectContaining({ kind: 'conflict', key: 2 }));
});

test("local fields come back onto records that were pulled first, and the cache's own stay", async () => {
  const { db: source, openFresh } = await backedUp();
  await source.books.update(3, { starred: true });
  const db = await openFresh();
  await db.$sync.now();
  await db.books.update(1, { starred: false });
  await db.$import(await source.$export());
  expect(await db.books.getMany([1, 3])).toMatchObject([
    { name: 'Emma, annotated', starred: false },
    { starred: true },
  ]);
});

test('importing twice, or into the database that has since sent and changed the work, adds nothing', async () => {
  const { db, backup, openFresh } = await backedUp();
  const fresh = await openFresh();
  await fresh.$import(backup);
  expect(await fresh.$import(backup)).toEqual({ imported: 0, skipped: [] });

  await db.$sync.now();
  await db.books.update(1, { name: 'Emma' });
  await db.$sync.now();
  expect(await db.$import(backup)).toEqual({ imported: 0, skipped: [] });
  expect(await db.$sync.now()).toMatchObject({ pushed: 0, pending: 0, problems: 0 });
  expect(await db.books.pluck('name')).toEqual(['Emma', 'Beloved', 'Villette']);
});

test('a record that the server has deleted since goes at the next sync', async () => {
  const { backup, openFresh, server } = await backedUp();
  server.books.delete(3);
  const db = await openFresh();
  await db.$sync.now();
  await db.$import(backup);
  await db.$sync.now();
  expect(await db.books.get(3)).toBeUndefined();
});

describe('across versions of the app', () => {
  test('an older backup is migrated', async () => {
    const { backup, openFresh } = await backedUp();
    const db = await openFresh(v2);
    await db.$import(backup);
    expect(await db.books.orderBy('title').pluck('title')).toEqual([
      'Beloved',
      'Emma, annotated',
      'Villette',
    ]);
    expect((await db.books.drafts())[0].value.title).toBe('Beloved, signed');
  });

  test('a failed migration or a newer backup changes nothing', async () => {
    const { backup, open } = await backedUp();
    const newer = await (await open(v2)).$export();
    const failing = v2With((book) => (book.id === 1 ? undefined : book));
    for (const [models, file, code] of [
      [failing, backup, 'migration'],
      [v1, newer, 'outdated'],
    ]) {
      const name = crypto.randomUUID();
      const db = await open(models, { name });
      const before = await dumpDatabase(name);
      await expect(db.$import(file)).rejects.toMatchObject({ code, model: 'books' });
      expect(await dumpDatabase(name)).toEqual(before);
    }
  });

  test('a record that a new refinement refuses is kept as a problem', async () => {
    const { backup, openFresh } = await backedUp();
    const db = await openFresh({
      authors,
      books: bookModel({ name: z.string().refine((name) => name !== 'Beloved') }),
    });
    await db.$import(backup);
    expect(await db.$sync.problems()).toContainEqual(expect.objectContaining({ kind: 'invalid', key: 3 }));
  });

  test('a model left out is exported and imported all the same', async () => {
    const { open, author } = await backedUp();
    const name = crypto.randomUUID();
    await (await open({ authors }, { name })).$import(await (await open({ authors })).$export());
    const db = await open(v1, { name });
    expect(await db.books.where({ authorId: author.id }).pluck('name')).toEqual(['Villette']);
    expect(db.$sync.status).toMatchObject({ pending: 2, problems: 2 });
  });
});
