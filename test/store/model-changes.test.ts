import { describe, expect, test } from 'vitest';
import * as z from 'zod';
import { dumpDatabase } from './raw.js';
import { authors, bookModel, leaveWork, openShelf, v1, v2 } from './shelf.js';

const withBooks = (name, options) => ({ authors, books: bookModel({ name }, options) });
const indexedBy = (...indexes) => withBooks(z.string(), { indexes });

test('opening with unchanged models writes nothing', async () => {
  const { db, open, name } = await openShelf();
  await leaveWork(db);
  const before = await dumpDatabase(name);
  await open(indexedBy());
  expect(await dumpDatabase(name)).toEqual(before);
});

test('an index is added and removed without a version, and unsent work stays', async () => {
  const { db, open, name } = await openShelf();
  await leaveWork(db);
  const rows = async () => (await dumpDatabase(name)).stores.records.values;
  const before = await rows();
  const query = (await open(indexedBy('name'))).books.where({ name: { gte: 'E' } }).orderBy('name');
  expect(await query.explain()).toMatchObject({ indexes: [['name']] });
  expect(await query.pluck('name')).toEqual(['Emma, annotated', 'Villette']);
  expect(await rows()).not.toEqual(before);
  const plain = await open(v1);
  expect(await rows()).toEqual(before);
  expect(await plain.$sync.now()).toMatchObject({ pushed: 4, pending: 0 });
});

test('a new model and a new field with a default need no version', async () => {
  const { open } = await openShelf();
  const books = bookModel({ name: z.string(), shelf: z.string().default('A') }, { indexes: ['shelf'] });
  const db = await open({ editors: authors, authors, books }, { remote: undefined });
  await db.editors.create({ name: 'Perkins' });
  expect(await db.books.where({ shelf: 'A' }).count()).toBe(3);
  expect([await db.editors.count(), await db.authors.count()]).toEqual([1, 0]);
});

test('two tabs with different indexes both write, and both find everything', async () => {
  const { open } = await openShelf();
  const tabs = [await open(indexedBy('name')), await open(indexedBy('copies'))];
  await tabs[0].books.update(1, { copies: 5 });
  await tabs[1].books.update(2, { name: 'Emma', copies: 5 });
  const findsAll = async ({ books }) => {
    expect(await books.where({ copies: 5 }).pluck('id')).toEqual([1, 2]);
    expect(await books.where({ name: 'Emma' }).count()).toBe(2);
  };
  for (const tab of tabs) await findsAll(tab);
  const latest = await open(indexedBy('name'));
  expect(await latest.books.where({ name: 'Emma' }).explain()).toMatchObject({ indexes: [['name']] });
  for (const tab of [latest, ...tabs]) await findsAll(tab);
});

describe('a model left out', () => {
  test('keeps its records, work and drafts, and follows keys that were replaced meanwhile', async () => {
    const { db: first, open, server } = await openShelf();
    const { author } = await leaveWork(first);
    await first.$close();
    const narrow = await open({ authors });
    expect(await narrow.$sync.now()).toMatchObject({ pushed: 1, pending: 0 });
    await narrow.$close();

    const db = await open(v1);
    expect(await db.books.drafts()).toHaveLength(2);
    expect(await db.books.where({ authorId: author.id }).pluck('name')).toEqual(['Villette']);
    expect(await db.$sync.now()).toMatchObject({ pushed: 3, pending: 0, problems: 0 });
    expect(server.books.all().at(-1)).toMatchObject({ name: 'Villette', authorId: 1 });
  });

  test('may be upgraded by another tab without outdating this one', async () => {
    const { open } = await openShelf();
    const narrow = await open({ authors });
    await open(v2);
    expect(await narrow.authors.create({ name: 'Brontë' })).toMatchObject({ name: 'Brontë' });
  });
});

describe.each([
  ['check', z.string().max(4)],
  ['refinement', z.string().refine((name) => name.length <= 4)],
])('a record that a stricter %s refuses', (_, name) => {
  const stricter = withBooks(name);

  async function openStricter() {
    const shelf = await openShelf();
    await shelf.db.$close();
    const db = await shelf.open(stricter);
    expect(await db.books.pluck('name')).toEqual(['Emma']);
    await expect.poll(() => db.$sync.status.problems).toBe(2);
    return { ...shelf, db };
  }

  test('is left out of reads, reported as invalid, and back when the schema takes it', async () => {
    const { db, open } = await openStricter();
    expect([await db.books.get(2), await db.books.count()]).toEqual([undefined, 1]);
    expect(await db.$sync.problems()).toMatchObject([
      { kind: 'invalid', key: 2, json: { name: 'Ulysses' }, issues: [{ path: 'name' }] },
      { kind: 'invalid', key: 3 },
    ]);
    const lenient = await open(v1);
    expect([await lenient.books.count(), lenient.$sync.status.problems]).toEqual([3, 0]);
  });

  test('can be corrected by a draft, an update or the server', async () => {
    const { db, server } = await openStricter();
    const draft = await db.books.edit(2);
    expect(draft.validate()).toMatchObject([{ path: 'name' }]);
    draft.value.name = 'Uly';
    await draft.save();
    server.books.update(3, { name: 'Jazz' });
    expect(await db.$sync.now()).toMatchObject({ pending: 0, problems: 0 });
    expect(await db.books.pluck('name')).toEqual(['Emma', 'Uly', 'Jazz']);
    expect(server.books.get(2).name).toBe('Uly');
  });
});

test("a stricter schema keeps unsent work that it refuses, and other tabs' status shows the problem", async () => {
  const { db, open } = await openShelf();
  await db.books.update(1, { name: 'Emma, annotated' });
  const stricter = await open(withBooks(z.string().max(10)));
  expect(await stricter.$sync.problems()).toMatchObject([
    { kind: 'invalid', json: { name: 'Emma, annotated' } },
  ]);
  await expect.poll(() => db.$sync.status.problems).toBe(1);
  await expect(stricter.$destroy()).rejects.toMatchObject({ code: 'unsent-work' });
  expect(await stricter.books.update(1, { name: 'Emma II' })).toMatchObject({ name: 'Emma II' });
  expect(stricter.$sync.status).toMatchObject({ pending: 1, problems: 0 });
});
