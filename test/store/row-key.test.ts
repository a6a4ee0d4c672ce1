import fc from 'fast-check';
import { defineModel } from 'haversack';
import { expect, test } from 'vitest';
import * as z from 'zod';
import { keyIn, modelTag, rowKey } from '../../src/store/database/row-key.js';
import { openTestCache } from '../support/caches.js';
import { dumpDatabase } from './raw.js';

const awkward = fc.constantFrom('\0', '#', '$', '~', 'a', 'é', '\ud800', '\udfff', '\uffff');
const keys = fc.oneof(
  fc.double({ noNaN: true }),
  fc.maxSafeInteger(),
  fc.integer({ min: -20, max: 20 }),
  fc.string({ unit: awkward, maxLength: 3 }),
);
const Named = defineModel({ schema: z.object({ id: z.string(), n: z.int() }), keySource: 'client' });

test('the spelling of a primary key is fixed, since it is stored', () => {
  const spelt = ['A-1', 10248, 0, -1].map((key) => rowKey(['orders', key]));
  expect(spelt).toEqual(['$A-1', '#c0c404', '#8', '#400fffffffffffff'].map((key) => `\u1a2f\u3b78${key}`));
});

test('a primary key sorts against every bound as its id does, and gives its key back', () => {
  const bounds = keys.chain((key) => fc.constantFrom([], [[]], [key], [key, []]));
  fc.assert(
    fc.property(keys, bounds, (key, rest) => {
      const [id, bound] = [
        ['orders', key],
        ['orders', ...rest],
      ];
      // A range takes in its lower bound and leaves out its upper one, so only "below" must agree.
      expect(indexedDB.cmp(rowKey(id), rowKey(bound)) < 0).toBe(indexedDB.cmp(id, bound) < 0);
      expect(keyIn(rowKey(id))).toBe(key === 0 ? 0 : key);
    }),
    { seed: 1, numRuns: 5000 },
  );
});

test('keys of any characters stay apart and in order, within their own model', async () => {
  const db = await openTestCache({ models: { a: Named, b: Named } });
  const ids = [
    ...new Set(
      fc.sample(fc.string({ unit: awkward, minLength: 1, maxLength: 3 }), { seed: 2, numRuns: 1000 }),
    ),
  ];
  await db.a.ingest(ids.map((id, n) => ({ id, n })));
  await db.b.ingest(ids.map((id) => ({ id, n: -1 })));
  const sorted = ids.toSorted();
  expect(await db.a.pluck('id')).toEqual(sorted);
  expect((await db.a.getMany(ids)).map(({ n }) => n)).toEqual(ids.map((_, n) => n));
  for (const id of ['\0', 'a', '\ud800', '\uffff']) {
    expect(await db.a.where({ id: { gt: id } }).pluck('id')).toEqual(sorted.filter((other) => other > id));
    expect(await db.a.where({ id: { lte: id } }).count()).toBe(sorted.filter((other) => other <= id).length);
  }
  expect(ids.length).toBeGreaterThan(201);
  expect((await db.a.at(201)).id).toBe(sorted[201]);
});

test.each([
  ['neighbouring', (n) => n],
  ['scattered', (n) => (n * 389) % 1000],
])('a list of %s keys meets every stored record', async (_, spread) => {
  const db = await openTestCache({ models: { a: Named } });
  const record = (index, n) => ({ id: `k${String(index).padStart(3, '0')}`, n });
  await db.a.ingest(Array.from({ length: 1000 }, (_, index) => record(index, 0)));
  const changes = [];
  db.$subscribe(({ before, after }) => changes.push([before?.n, after.n]));
  await db.a.ingest(Array.from({ length: 200 }, (_, n) => record(spread(n), n % 2)));
  expect(changes).toEqual(Array(100).fill([0, 1]));
});

test('a model whose tag is taken is refused, and the other keeps its records', async () => {
  expect(modelTag('model38159')).toBe(modelTag('model60021'));
  const name = crypto.randomUUID();
  const db = await openTestCache({ name, models: { model38159: Named } });
  await db.model38159.create({ id: 'kept', n: 1 });
  const before = await dumpDatabase(name);
  await expect(openTestCache({ name, models: { model60021: Named } })).rejects.toMatchObject({
    code: 'config',
    message: expect.stringContaining('Rename "model60021"'),
  });
  expect(await dumpDatabase(name)).toEqual(before);
});
