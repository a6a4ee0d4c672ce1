import { rest } from 'haversack';
import { describe, expect, onTestFinished, test } from 'vitest';
import { openTestCache } from '../support/caches.js';
import { renameToTitle, v1, v2 } from './shelf.js';
import { startSmallApi } from './small-api.js';

const losingPosts = ({ method }) => method === 'POST' && 'lose';

async function start(options = {}) {
  const api = await startSmallApi({ authors: [], books: [{ id: 1, name: 'Emma' }] });
  onTestFinished(api.close);
  const open = (more = {}) =>
    openTestCache({ models: v1, remote: rest({ baseUrl: api.origin, ...options }), ...more });
  const name = crypto.randomUUID();
  const db = await open({ name });
  await db.$sync.now();
  return { api, db, name, open };
}

test('guarantee 12: a frozen request is repeated as it was sent, and a later edit follows in the new shape', async () => {
  const { api, db: old, name, open } = await start({ idempotencyHeader: 'Idempotency-Key' });
  const { id } = await old.books.create({ name: 'Villette' });
  api.interfere = losingPosts;
  await old.$sync.now();
  await old.books.update(id, { name: 'Villette, signed' });
  await old.$close();

  api.interfere = () => {};
  api.state.books = api.state.books.map(renameToTitle);
  const db = await open({ name, models: v2 });
  expect(await db.$sync.now()).toMatchObject({ pending: 0, problems: 0 });
  const [first, ...repeats] = api.posts().map(({ json, headers }) => [json, headers['idempotency-key']]);
  expect(first).toEqual([{ name: 'Villette', authorId: null, copies: 1 }, expect.any(String)]);
  expect(repeats).toEqual([first]);
  expect(api.state.books.map(({ title }) => title)).toEqual(['Emma', 'Villette, signed']);
});

describe.each([
  ['without', {}],
  ['with', { idempotencyHeader: 'Idempotency-Key', matchOn: ['name'], resendAfterMs: 1 }],
])('an import sends no create twice, %s leave to repeat one', (_, options) => {
  test.each(['before', 'after'])(
    'creates sent since the backup are found, if it is imported %s a pull',
    async (when) => {
      const { api, db: source, open } = await start(options);
      const author = await source.authors.create({ name: 'Brontë' });
      const book = await source.books.create({ name: 'Villette', authorId: author.id });
      const backup = await source.$export();
      await source.$sync.now();

      const db = await open();
      if (when === 'after') await db.$sync.now();
      await db.$import(backup);
      expect(await db.$sync.now()).toMatchObject({ pushed: 0, pending: 0, problems: 0 });
      await db.$import(backup);
      expect(await db.$sync.now()).toMatchObject({ pushed: 0, pending: 0, problems: 0 });
      expect(api.posts()).toHaveLength(2);
      expect(await db.books.get(book.id)).toMatchObject({ id: 2, authorId: 1 });
      expect(await db.books.count()).toBe(2);
    },
  );

  test('a create that cannot be recognised waits for the user, and no older twin is taken for it', async () => {
    const { api, db: source, open } = await start(options);
    await source.books.duplicate(1);
    await source.$sync.now();
    const { id } = await source.books.duplicate(1);
    const backup = await source.$export();
    await source.$sync.now();
    api.state.books[2].name = 'Renamed since';

    const db = await open();
    await db.$sync.now();
    await db.$import(backup);
    await db.$sync.now();
    await db.$sync.now();
    const [problem] = await db.$sync.problems();
    expect(problem).toMatchObject({ kind: 'uncertain', key: id, candidates: [] });
    await problem.adopt(3);
    expect(await db.$sync.now()).toMatchObject({ pending: 0, problems: 0 });
    expect(api.posts()).toHaveLength(2);
    expect(await db.books.pluck('name')).toEqual(['Emma', 'Emma', 'Renamed since']);
  });
});

test('a create that was in doubt at the backup keeps its candidates', async () => {
  const { api, db: source, open } = await start();
  await source.books.create({ name: 'Villette' });
  api.interfere = losingPosts;
  await source.$sync.now({ pull: false });
  api.state.books.push({ ...api.state.books[1], id: 3 });
  await source.$sync.now();

  const db = await open();
  await db.$import(await source.$export());
  await db.$sync.now();
  expect(await db.$sync.problems()).toMatchObject([
    { kind: 'uncertain', candidates: [{ id: 2 }, { id: 3 }] },
  ]);
  expect(api.posts()).toHaveLength(1);
});
