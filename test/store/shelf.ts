import { defineModel } from 'haversack';
import { memoryRemote } from 'haversack/testing';
import * as z from 'zod';
import { openTestCache } from '../support/caches.js';

// One model in two versions, for the tests of upgrades and backups.

const common = {
  id: z.int().positive(),
  authorId: z.int().positive().nullable().default(null),
  copies: z.int().default(1),
  starred: z.boolean().optional(),
};

export const bookModel = (fields, options = {}) =>
  defineModel({
    schema: z.object({ ...common, ...fields }),
    localFields: ['starred'],
    relations: { author: { one: 'authors', field: 'authorId' } },
    ...options,
  });

export const authors = defineModel({ schema: z.object({ id: z.int().positive(), name: z.string() }) });

export const renameToTitle = ({ name, ...rest }) => ({ ...rest, title: name.trim() });

export const v1 = { authors, books: bookModel({ name: z.string() }) };
export const v2With = (migration) => ({
  authors,
  books: bookModel({ title: z.string() }, { version: 2, migrations: { 2: migration }, indexes: ['title'] }),
});
export const v2 = v2With(renameToTitle);

/** A version 1 cache that has pulled three books. `open` opens the same database with other models. */
export async function openShelf(options = {}) {
  const books = ['Emma', 'Ulysses', 'Beloved'].map((name, index) => ({ id: index + 1, name }));
  const server = memoryRemote(v1, { books });
  const name = crypto.randomUUID();
  const open = (models, more = {}) => openTestCache({ name, models, remote: server, ...options, ...more });
  const db = await open(v1);
  await db.$sync.now();
  return { db, server, name, open };
}

/** An edit, a delete, a create with a reference to another, a local field and two drafts. */
export async function leaveWork(db) {
  await db.books.update(1, { name: 'Emma, annotated', starred: true });
  await db.books.delete(2);
  const author = await db.authors.create({ name: 'Brontë' });
  const book = await db.books.create({ name: 'Villette', authorId: author.id });
  const edit = await db.books.edit(3, { persist: 'edit' });
  await edit.update((value) => Object.assign(value, { name: 'Beloved, signed' }));
  await (await db.books.draft({ name: 'Half typed' }, { persist: 'new' })).checkpoint();
  return { author, book };
}
