import { expect, test } from 'vitest';
import * as z from 'zod';
import { changedSince, range } from '../../sync/support/shop.js';
import { release, startApp, today } from './app.js';

async function withNotes(count, restOptions = {}) {
  const { server, open } = await startApp({ pageSize: 2 }, { resources: {}, ...restOptions });
  for (const n of range(1, count)) server.add('notes', { text: `Note ${n}` });
  const schema = z.object({ id: z.int(), text: z.string(), updatedAt: z.string() });
  const openWith = (library) =>
    open(library, { models: { notes: library.defineModel({ schema, serverFields: ['updatedAt'] }) } });
  return { server, openWith };
}

test('a listing that the release broke off goes on at the next page', async () => {
  const { server, openWith } = await withNotes(7);
  const old = await openWith(release);
  const mend = server.answer(/offset=4/, { status: 500, body: {} }, Infinity);
  await old.$sync.now().catch(() => {});
  expect(await old.notes.count()).toBe(4);
  await old.$close();
  mend();
  server.forgetRequests();

  const db = await openWith(today);
  await db.$sync.now();
  expect(server.requests.map(({ search }) => search)).toEqual(['?offset=4', '?offset=6']);
  expect(await db.notes.pluck('id')).toEqual(range(1, 7));
});

test("the next pull asks for the changes since the release's cursor", async () => {
  const { server, openWith } = await withNotes(2, { changedSince });
  const old = await openWith(release);
  await old.$sync.now();
  await old.$close();
  server.edit('notes', 1, { text: 'Changed' });
  server.forgetRequests();

  const db = await openWith(today);
  await db.$sync.now();
  expect(server.requests.map(({ query }) => query)).toEqual([{ since: expect.any(String) }]);
  expect(await db.notes.pluck('text')).toEqual(['Changed', 'Note 2']);
});

test("the release's tombstone keeps a lagging list from bringing a record back", async () => {
  const { server, openWith } = await withNotes(2, { changedSince });
  const lagging = server.all('notes');
  const old = await openWith(release);
  await old.$sync.now();
  await old.notes.delete(1);
  await old.$sync.now({ pull: false });
  await old.$close();

  server.on('GET notes', () => ({ status: 200, body: [...lagging, server.add('notes', { text: 'New' })] }));
  const db = await openWith(today);
  await db.$sync.now();
  expect(await db.notes.pluck('text')).toEqual(['Note 2', 'New']);
});
