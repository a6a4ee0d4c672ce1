import fc from 'fast-check';
import { defineModel } from 'haversack';
import { expect, test, vi } from 'vitest';
import * as z from 'zod';
import { View } from '../../src/query/view.js';
import { openTestCache } from '../support/caches.js';
import { models, openShop, record, standInServer } from './shop.js';
import { build, expectedKeys, fields, Indexed, keysOf, queries } from './things.js';

// Thousands of reads, which a busy machine takes minutes over.
vi.setConfig({ testTimeout: 240_000 });

const write = fc.tuple(fc.nat(), fc.option(fields, { freq: 4 }), fc.boolean());

async function commit(db, writes) {
  const keys = await db.things.pluck('id');
  await db.$transaction(async ({ things }) => {
    for (const [pick, change, isNew] of writes) {
      const key = keys[pick % keys.length];
      if (!change) await things.delete(key);
      else if (isNew || !(await things.get(key))) await things.create(change);
      else await things.update(key, change);
    }
  });
}

test.each([1, 2])(
  'live queries equal a fresh read after every commit, and emit only changes (seed %i)',
  async (seed) => {
    const db = await openTestCache({ models: { things: Indexed } });
    await db.things.ingest(
      fc.sample(fields, { seed, numRuns: 40 }).map((row, id) => Indexed.encode({ ...row, id })),
    );
    // Every other query is a plain window on all rows, which nearly every commit disturbs.
    const asked = fc
      .sample(queries, { seed, numRuns: 50 })
      .map((query, at) => (at % 2 ? { ...query, filters: [], after: null } : query));
    const live = await Promise.all(asked.map((query) => record(build(db.things, query))));
    for (const writes of fc.sample(fc.array(write, { minLength: 1, maxLength: 4 }), { seed, numRuns: 80 })) {
      await commit(db, writes);
      const rows = await db.things.all();
      const byKey = new Map(rows.map((row) => [row.id, row]));
      await vi.waitFor(
        () => {
          for (const [at, query] of asked.entries()) {
            expect(keysOf(live[at].at(-1))).toEqual(expectedKeys(rows, query));
            expect(live[at].at(-1).every((row) => row === byKey.get(row.id))).toBe(true);
          }
        },
        { interval: 2, timeout: 10_000 },
      );
    }
    const same = (a, b) => a.length === b?.length && a.every((row, at) => row === b[at]);
    expect(live.filter((emitted) => emitted.some((rows, at) => same(rows, emitted[at - 1])))).toEqual([]);
    expect(live.flat().length).toBeGreaterThan(500);
  },
);

test('the first rows come asynchronously, and none after unsubscribing', async () => {
  const { orders } = await openShop();
  const listener = vi.fn();
  orders.subscribe(listener)();
  const emitted = await record(orders);
  emitted.stop();
  await orders.delete(1);
  await orders.all();
  expect([listener.mock.calls.length, emitted.length]).toEqual([0, 1]);
});

test('a commit is patched in without a read, and unchanged rows stay the same objects', async ({
  onTestFinished,
}) => {
  const { orders } = await openShop();
  const emitted = await record(orders.where({ status: 'open' }).limit(2));
  const find = vi.spyOn(View.prototype, 'find');
  onTestFinished(() => find.mockRestore());
  await orders.update(2, { customerId: 2 });
  await orders.update(3, { status: 'shipped' });
  expect(emitted.map(keysOf)).toEqual([
    [1, 3],
    [1, 4],
  ]);
  expect(emitted[1][0]).toBe(emitted[0][0]);
  expect(find).not.toHaveBeenCalled();
});

test.each([5, 300])('a commit of %i records is patched into long and short results alike', async (count) => {
  const db = await openTestCache({ models: { things: Indexed } });
  const batch = (seed, from, length) =>
    fc.sample(fields, { seed, numRuns: length }).map((row, at) => Indexed.encode({ ...row, id: from + at }));
  await db.things.ingest(batch(1, 0, 200));
  const asked = [10, 150, Infinity].map((limit) => db.things.orderBy('rank', 'desc').limit(limit));
  const live = await Promise.all(asked.map(record));
  for (const from of [198, 0, 100]) {
    await db.things.ingest(batch(from + 2, from, count));
    for (const [at, query] of asked.entries()) {
      const rows = await query.all();
      await expect.poll(() => live[at].at(-1)).toEqual(rows);
    }
  }
});

test('two keys that the schema decodes alike stay two rows', async () => {
  const schema = z.object({ id: z.string().toLowerCase(), n: z.int() });
  const { codes } = await openTestCache({ models: { codes: defineModel({ schema, keySource: 'client' }) } });
  await codes.ingest(['AB', 'ab'].map((id, n) => ({ id, n })));
  const emitted = await record(codes);
  await codes.ingest({ id: 'ab', n: 5 });
  expect(emitted.at(-1).map(({ n }) => n)).toEqual([0, 5]);
});

test("another model's commit costs no read, even for a page past the end", async ({ onTestFinished }) => {
  const { orders, products } = await openShop();
  await record(orders.offset(50).limit(50));
  const find = vi.spyOn(View.prototype, 'find');
  onTestFinished(() => find.mockRestore());
  await products.update(1, { name: 'Green tea' });
  await products.count();
  expect(find).not.toHaveBeenCalled();
});

test('a commit too large to be sent as text is saved all the same, and every tab shows it', async ({
  onTestFinished,
}) => {
  const name = crypto.randomUUID();
  const tabs = [await openShop({ name }), await openTestCache({ name, models })];
  const live = await Promise.all(tabs.map(({ products }) => record(products)));
  const { stringify } = JSON;
  const limited = vi.spyOn(JSON, 'stringify').mockImplementation((value, ...rest) => {
    if (value?.head && value.changes?.length > 0) throw new RangeError('Invalid string length');
    return stringify(value, ...rest);
  });
  onTestFinished(() => limited.mockRestore());
  await tabs[0].products.update(1, { name: 'Green tea' });
  expect(limited.mock.results.some(({ type }) => type === 'throw')).toBe(true);
  await expect.poll(() => live.map((emitted) => emitted.at(-1)[0].name)).toEqual(['Green tea', 'Green tea']);
});

test('a transaction is seen whole or not at all, and an undeclared field is no change', async () => {
  const db = await openShop();
  const emitted = await record(db.products);
  const rename = (tx) => Promise.all([1, 2].map((id) => tx.products.update(id, { name: 'New' })));
  await expect(
    db.$transaction((tx) => rename(tx).then(() => Promise.reject(new Error('No')))),
  ).rejects.toThrow('No');
  await db.products.ingest({ id: 1, name: 'Tea', views: 3 });
  await db.$transaction(rename);
  expect(emitted.map((rows) => rows.map(({ name }) => name))).toEqual([
    ['Tea', 'Jam'],
    ['New', 'New'],
  ]);
});

test("it follows pulls and another tab's writes, even those made while it first reads", async () => {
  const lists = { products: [{ id: 1, name: 'Tea' }] };
  const options = { name: crypto.randomUUID(), models, remote: standInServer(lists) };
  const [here, there] = [await openTestCache(options), await openTestCache(options)];
  const [emitted] = await Promise.all([record(here.products), there.$sync.now()]);
  await expect.poll(() => keysOf(emitted.at(-1))).toEqual([1]);
  const [tea] = emitted.at(-1);
  await Promise.all([there.products.create({ name: 'Jam' }), here.products.create({ name: 'Oil' })]);
  await expect.poll(() => emitted.at(-1).length).toBe(3);
  expect(emitted.at(-1).at(-1)).toBe(tea);
});

test('it follows included relations at any depth, and renews only the rows that they touch', async () => {
  const db = await openShop();
  const emitted = await record(db.orders.include('customer.liked'));
  await db.customers.update(2, { name: 'In no row' });
  await db.products.update(2, { name: 'Fig jam' });
  await expect.poll(() => emitted.at(-1)[0].customer.liked[0].name).toBe('Fig jam');
  await db.customers.ingest({ id: 9, name: 'Late' });
  await expect.poll(() => emitted.at(-1)[2].customer?.name).toBe('Late');
  const renewed = emitted
    .slice(1)
    .map((rows, at) => keysOf(rows.filter((row) => !emitted[at].includes(row))));
  expect(renewed).toEqual([[1, 2], [3]]);
});

test('errors of a listener or a filter go to onError, and the query carries on', async () => {
  const errors = [];
  const { products } = await openShop({ onError: (error) => errors.push(error.message) });
  const fail = (message) => {
    throw new Error(message);
  };
  const emitted = await record(products.filter(({ name }) => name !== 'Bad' || fail('filter')));
  products.limit(1).subscribe(() => fail('listener'));
  await products.update(2, { name: 'Bad' });
  await expect.poll(() => errors).toEqual(['listener', 'filter']);
  await products.update(2, { name: 'Good' });
  await expect.poll(() => emitted.at(-1)[1].name).toBe('Good');
});
