import { describe, expect, test, vi } from 'vitest';
import * as z from 'zod';
import { dumpDatabase, loadDatabase } from './raw.js';
import { authors, bookModel, leaveWork, openShelf, renameToTitle, v1, v2, v2With } from './shelf.js';

function upgradeServer(server) {
  for (const book of server.books.all()) server.books.put(renameToTitle(book));
}

describe('guarantee 12: upgrades keep everything', () => {
  test('rows, bases, unsent work and drafts are migrated, and the work then reaches the server', async () => {
    const { db: old, open, server } = await openShelf();
    await leaveWork(old);
    await old.$close();
    upgradeServer(server);
    server.books.update(1, { copies: 4 });

    const db = await open(v2);
    expect(await db.books.orderBy('title').pluck('title')).toEqual([
      'Beloved',
      'Emma, annotated',
      'Villette',
    ]);
    const [edit, fresh] = await db.books.drafts();
    expect(edit.changes()).toEqual([{ path: 'title', from: 'Beloved', to: 'Beloved, signed' }]);
    await edit.save();
    await fresh.save();
    expect(await db.$sync.now()).toMatchObject({ pushed: 6, pending: 0, problems: 0 });
    expect(server.books.all()).toEqual([
      { id: 1, title: 'Emma, annotated', copies: 4 },
      { id: 3, title: 'Beloved, signed' },
      { id: 4, title: 'Villette', authorId: 1, copies: 1 },
      { id: 5, title: 'Half typed', authorId: null, copies: 1 },
    ]);
    expect(await db.books.get(1)).toMatchObject({ starred: true });
  });

  test('all three sides of a standing conflict are migrated', async () => {
    const { db: old, open, server } = await openShelf();
    await old.books.update(1, { name: 'Mine' });
    server.books.update(1, { name: 'Theirs' });
    await old.$sync.now();
    const [problem] = await (await open(v2)).$sync.problems();
    expect(problem).toMatchObject({
      base: { title: 'Emma' },
      mine: { title: 'Mine' },
      theirs: { title: 'Theirs' },
      paths: ['title'],
    });
  });

  test('steps run in order, once each, also when two tabs open together', async () => {
    const { open } = await openShelf();
    const migrations = { 2: renameToTitle, 4: (book) => ({ ...book, title: `${book.title}!` }) };
    const v4 = { authors, books: bookModel({ title: z.string() }, { version: 4, migrations }) };
    await Promise.all([open(v4), open(v4)]);
    expect(await (await open(v4)).books.pluck('title')).toEqual(['Emma!', 'Ulysses!', 'Beloved!']);
  });

  test.each([
    [
      'throws halfway',
      (book) => (book.id === 3 ? book.missing.field : renameToTitle(book)),
      /Migration 2 failed on books 3/,
    ],
    ['throws on the base of a delete', (book) => renameToTitle(book.id === 2 ? null : book), /books 2/],
    ['returns nothing', () => {}, /must return the new JSON/],
    ['is async', async (book) => renameToTitle(book), /synchronously/],
    ['changes a key', (book) => ({ ...renameToTitle(book), id: book.id + 10 }), /Keys cannot change/],
  ])('a migration that %s changes nothing, and a corrected one then works', async (_, migration, message) => {
    const { db: old, open, name } = await openShelf();
    await leaveWork(old);
    const before = await dumpDatabase(name);
    await expect(open(v2With(migration))).rejects.toMatchObject({
      code: 'migration',
      message: expect.stringMatching(message),
    });
    expect(await dumpDatabase(name)).toEqual(before);
    await old.books.update(3, { copies: 2 });
    expect(await (await open(v2)).books.get(3)).toMatchObject({ title: 'Beloved', copies: 2 });
  });

  test('a half-typed draft that trips the migration is reported and kept, and the cache opens', async () => {
    const { db: old, open } = await openShelf();
    const draft = await old.books.edit(1, { persist: 'form' });
    await draft.update((book) => Object.assign(book, { name: null, copies: 7 }));
    const onError = vi.fn();
    const [kept] = await (await open(v2, { onError })).books.drafts();
    expect(onError.mock.calls).toMatchObject([
      [{ code: 'migration', message: expect.stringContaining('"form"') }],
    ]);
    expect(kept.value).toMatchObject({ title: 'Emma', copies: 7 });
    expect(await kept.save()).toMatchObject({ title: 'Emma', copies: 7 });
  });

  test("an older tab that is open gets 'outdated' and writes nothing, even before it hears of the upgrade", async () => {
    const { db: old, open, name } = await openShelf();
    const draft = await old.books.edit(1);
    draft.value.name = 'Too late';
    const silence = vi.spyOn(BroadcastChannel.prototype, 'postMessage').mockImplementation(() => {});
    await open(v2).finally(() => silence.mockRestore());
    const before = await dumpDatabase(name);
    for (const call of [
      draft.save,
      () => old.books.delete(1),
      () => old.books.all(),
      old.$sync.now,
      old.$destroy,
    ])
      await expect(call()).rejects.toMatchObject({ code: 'outdated' });
    expect(await dumpDatabase(name)).toEqual(before);
    expect(draft.value.name).toBe('Too late');
  });

  test('an idle older tab learns of it through its status, and older code cannot open the database', async () => {
    const { db: old, open } = await openShelf();
    await open(v2);
    await expect.poll(() => old.$sync.status).toMatchObject({ state: 'error', error: { code: 'outdated' } });
    await expect(open(v1)).rejects.toMatchObject({
      code: 'outdated',
      message: expect.stringContaining('"books"'),
    });
  });

  test.each([
    ['format', (dump) => dump.stores.meta.values.find(({ id }) => id[0] === 'head').value.format++],
    ['IndexedDB version', (dump) => Object.assign(dump, { version: 20 })],
  ])("a database with a later %s is 'outdated' and left as it is", async (_, advance) => {
    const { open, name } = await openShelf();
    const dump = await dumpDatabase(name);
    advance(dump);
    const later = crypto.randomUUID();
    await loadDatabase(later, dump);
    await expect(open(v1, { name: later })).rejects.toMatchObject({ code: 'outdated' });
    expect(await dumpDatabase(later)).toEqual(dump);
  });
});
