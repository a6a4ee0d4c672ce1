import fc from 'fast-check';
import { rest } from 'haversack';
import { expect, test, vi } from 'vitest';
import { openTestCache } from '../support/caches.js';
import { build, expectedKeys, fields, Indexed, keysOf, queries, Unindexed } from './things.js';

// Thousands of reads, which a busy machine takes minutes over.
vi.setConfig({ testTimeout: 240_000 });

/** The same records in both models. Every seventh is deleted but unsent, and so still stands among the rows. */
async function fill(count, seed) {
  const remote = rest({ baseUrl: 'http://127.0.0.1/never-asked' });
  const db = await openTestCache({ models: { indexed: Indexed, unindexed: Unindexed }, remote });
  const rows = fc.sample(fields, { seed, numRuns: count }).map((row, index) => ({ ...row, id: index - 1 }));
  const isDeleted = ({ id }) => id % 7 === 2;
  for (const name of ['indexed', 'unindexed']) {
    await db[name].ingest(rows.map((row) => Indexed.encode(row)));
    await db.$transaction((tx) => Promise.all(rows.filter(isDeleted).map(({ id }) => tx[name].delete(id))));
  }
  return { db, rows: rows.filter((row) => !isDeleted(row)) };
}

async function check(collection, rows, query) {
  const expected = expectedKeys(rows, query);
  const built = build(collection, query);
  expect(keysOf(await built.all())).toEqual(expected);
  expect(await built.count()).toBe(expected.length);
  return expected.length;
}

test.each([1, 2])(
  'every query gives the same rows by index, by scan and by definition (seed %i)',
  async (seed) => {
    const { db, rows } = await fill(45, seed);
    const indexesThatFound = new Set();
    await fc.assert(
      fc.asyncProperty(queries, async (query) => {
        await check(db.unindexed, rows, query);
        if (await check(db.indexed, rows, query))
          for (const index of build(db.indexed, query).explain().indexes) indexesThatFound.add(index.join());
      }),
      { seed, numRuns: 500 },
    );
    expect(indexesThatFound.size).toBeGreaterThanOrEqual(12);
  },
);

test('large offsets land on the same rows, past ties and deleted records', async () => {
  const { db, rows } = await fill(400, 3);
  const plain = { filters: [], limit: 3 };
  for (const path of ['id', 'rank', 'done', 'price'])
    for (const direction of ['asc', 'desc'])
      for (const offset of [200, 271, rows.length - 1, rows.length, 1000])
        await check(db.indexed, rows, { ...plain, order: [[path, direction]], offset });
  await check(db.indexed, rows, { ...plain, filters: [{ id: { gt: 20 } }], order: [], offset: 250 });
  expect((await db.indexed.orderBy('rank').at(-1)).id).toBe(
    expectedKeys(rows, { ...plain, order: [['rank', 'asc']], offset: rows.length - 1 })[0],
  );
});

test("inside a transaction, every query sees the transaction's own writes", async () => {
  const { db, rows } = await fill(30, 4);
  const [gone, changed, ...others] = rows;
  await db.$transaction(async (tx) => {
    await tx.indexed.delete(gone.id);
    await tx.indexed.update(changed.id, { rank: 10, name: 'a' });
    const now = [...others, { ...changed, rank: 10, name: 'a' }];
    await fc.assert(
      fc.asyncProperty(queries, async (query) => void (await check(tx.indexed, now, query))),
      { seed: 4, numRuns: 200 },
    );
  });
});

test('where the schema allows a list that it does not describe, an index does not change the order', async () => {
  const { db } = await fill(45, 5);
  for (const filter of [{}, { 'free.size': 1 }, { 'free.size': { gt: 0 } }]) {
    const ask = (from) => from.where(filter).orderBy('free.size', 'desc').limit(4).pluck('id');
    expect(await ask(db.indexed)).toEqual(await ask(db.unindexed));
  }
});

test.each([
  ['a key', (all) => all.where({ id: { gt: 3 } }), 'key', [], 'index', 'index'],
  ['one index', (all) => all.where({ rank: 1 }), 'index', [['rank']], 'index', 'index'],
  ['an order', (all) => all.orderBy('at', 'desc'), 'index', [['at']], 'index', 'index'],
  [
    'a compound index',
    (all) => all.where({ done: true }).orderBy('at'),
    'index',
    [['done', 'at']],
    'index',
    'index',
  ],
  [
    'a list',
    (all) => all.where({ 'lines.size': 2 }).orderBy('name'),
    'index',
    [['lines.size']],
    'index',
    'memory',
  ],
  [
    '$or',
    (all) => all.where({ $or: [{ name: 'a' }, { big: 1n }] }),
    'index',
    [['name'], ['big']],
    'memory',
    'index',
  ],
  ['no index', (all) => all.where({ name: { contains: 'a' } }), 'scan', [], 'memory', 'index'],
])('explain tells how %s is served', async (_, ask, strategy, indexes, filtered, sorted) => {
  const db = await openTestCache({ models: { things: Indexed } });
  expect(ask(db.things).explain()).toEqual({ strategy, indexes, filtered, sorted });
});
