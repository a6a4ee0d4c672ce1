import { expect, test } from 'vitest';
import { models } from '../../schemas/index.js';
import { internalsOf } from '../../src/cache/internals.js';
import { openTestCache } from '../support/caches.js';

async function openStore() {
  const { store } = internalsOf((await openTestCache({ models })).orders);
  const write = (name: string, fault?: Error) =>
    store.writeInGroup((writer) => {
      writer.putMeta(['setting', name], true);
      if (fault) throw fault;
      return writer.tick;
    });
  const stored = async () =>
    (await store.quickRead((reader) => reader.metas('setting'))).map(({ id }) => id[1]);
  return { write, stored };
}

test('writes asked for while one is under way share the next commit', async () => {
  const { write, stored } = await openStore();
  const [first, ...rest] = await Promise.all(['a', 'b', 'c', 'd'].map((name) => write(name)));
  expect(rest).toEqual([first + 1, first + 1, first + 1]);
  expect(await stored()).toEqual(['a', 'b', 'c', 'd']);
});

test('a write that throws stores nothing, and fails none of its group', async () => {
  const { write, stored } = await openStore();
  const fault = new Error('at fault');
  const results = await Promise.allSettled([write('a'), write('b'), write('c', fault), write('d')]);
  expect(results.map((result) => result.status === 'rejected' && result.reason)).toEqual([
    false,
    false,
    fault,
    false,
  ]);
  expect(await stored()).toEqual(['a', 'b', 'd']);
});
