import { defineModel } from 'haversack';
import { memoryRemote } from 'haversack/testing';
import { expect, test } from 'vitest';
import * as z from 'zod';
import { openTestCache } from '../support/caches.js';

const models = {
  tags: defineModel({ schema: z.object({ id: z.string() }), keySource: 'client' }),
  posts: defineModel({
    schema: z.object({ id: z.int(), tagIds: z.array(z.string()) }),
    relations: { tags: { many: 'tags', field: 'tagIds' } },
  }),
};

/** A backup in which a post has a tag that was given up, and a fresh cache on the same server. */
async function withBlockedPost() {
  const remote = memoryRemote(models, { tags: [{ id: 'old' }], posts: [{ id: 1, tagIds: ['old'] }] });
  const source = await openTestCache({ models, remote });
  await source.$sync.now();
  await source.tags.create({ id: 'new' });
  await source.posts.update(1, { tagIds: ['old', 'new'] });
  await source.tags.delete('new');
  return { backup: await source.$export(), db: await openTestCache({ models, remote }) };
}

test('imported work stays blocked by a key in a list that was given up', async () => {
  const { backup, db } = await withBlockedPost();
  await db.$import(backup);
  expect(await db.$sync.now()).toMatchObject({ pushed: 0 });
  expect(await db.$sync.problems()).toMatchObject([{ kind: 'blocked', key: 1, paths: ['tagIds.1'] }]);
});

test('imported work is sent if the cache has a record under the key that was given up', async () => {
  const { backup, db } = await withBlockedPost();
  await db.tags.create({ id: 'new' });
  await db.$import(backup);
  expect(await db.$sync.now()).toMatchObject({ pushed: 2, pending: 0, problems: 0 });
});
