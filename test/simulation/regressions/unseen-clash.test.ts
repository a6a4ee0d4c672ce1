import { defineModel } from 'haversack';
import { memoryRemote } from 'haversack/testing';
import { expect, it } from 'vitest';
import * as z from 'zod';
import { openTestCache } from '../../support/caches.js';

const models = {
  people: defineModel({ schema: z.object({ id: z.int(), name: z.string() }) }),
  notes: defineModel({
    schema: z.object({ id: z.int(), title: z.string(), memo: z.string(), ownerId: z.int() }),
    relations: { owner: { one: 'people', field: 'ownerId' } },
  }),
};

async function inConflictOverTitle() {
  const people = [1, 2].map((id) => ({ id, name: 'Ann' }));
  const server = memoryRemote(models, { people, notes: [{ id: 1, title: 'Old', memo: 'Old', ownerId: 1 }] });
  const db = await openTestCache({ models, remote: server });
  await db.$sync.now();
  await db.notes.update(1, { title: 'Mine' });
  server.notes.update(1, { title: 'Theirs', memo: 'Theirs', ownerId: 2 });
  await db.$sync.now();
  const problemOf = async (model) => (await db.$sync.problems()).find((problem) => problem.model === model);
  return { db, server, problemOf };
}

it("'mine' does not win a clash that a later save made", async () => {
  const { db, problemOf } = await inConflictOverTitle();
  const shown = await problemOf('notes');
  await db.notes.update(1, { memo: 'Mine' });
  await expect(shown.resolve('mine')).rejects.toMatchObject({ code: 'conflict' });
  expect((await problemOf('notes')).paths).toEqual(['title', 'memo']);
});

it('a conflict shows the clash that a replaced key has made', async () => {
  const { db, server, problemOf } = await inConflictOverTitle();
  await db.people.update(1, { name: 'Kept' });
  server.people.delete(1);
  await db.$sync.now();
  await (await problemOf('people')).resolve('mine');
  expect((await problemOf('notes')).paths).toEqual(['title', 'ownerId']);
});
