import fc from 'fast-check';
import { defineModel } from 'haversack';
import { expect, onTestFinished, test, vi } from 'vitest';
import * as z from 'zod';
import { rowsSource, totalSource } from '../../src/bindings/queries.js';
import { internalsOf } from '../../src/cache/internals.js';
import { openTestCache } from '../support/caches.js';
import { openTasks } from './open-tasks.js';

const many = (length) =>
  Array.from({ length }, (_, at) => ({
    id: at + 1,
    title: `Task ${at}`,
    hours: (at % 97) / 10,
    done: at % 3 === 0,
  }));

function follow(query, path?) {
  const seen = {};
  const set = (value) => Object.assign(seen, { value });
  onTestFinished(totalSource(query, path).start(set, set));
  return seen;
}

test('live counts and sums equal fresh ones, whatever is written during and after their first read', async () => {
  const { db } = await openTasks(many(900));
  const open = db.tasks.where({ done: false });
  const queries = [
    db.tasks,
    open,
    open.orderBy('hours', 'desc'),
    open.orderBy('hours').offset(5).limit(20),
    db.tasks.filter((task) => task.hours > 4),
    db.tasks.where({ $or: [{ done: true }, { hours: { lt: 1 } }] }),
  ];
  const live = queries.map((query) => [follow(query), follow(query, 'hours')]);
  const write = fc.tuple(fc.nat(3), fc.integer({ min: 1, max: 900 }), fc.nat(96), fc.boolean());
  for (const [kind, id, tenths, done] of fc.sample(write, { seed: 7, numRuns: 60 })) {
    const fields = { hours: tenths / 10, done };
    if (kind === 0) await db.tasks.delete(id);
    else if (kind === 1 || !(await db.tasks.get(id))) await db.tasks.create({ title: 'New', ...fields });
    else await db.tasks.update(id, fields);
  }
  await db.$sync.now();
  for (const [at, query] of queries.entries()) {
    const expected = [await query.count(), expect.closeTo(await query.sum('hours'), 9)];
    await expect.poll(() => live[at].map(({ value }) => value), { timeout: 20_000 }).toEqual(expected);
  }
});

test('a commit corrects a total without a read', async () => {
  const { db } = await openTasks();
  const [count, sum] = [follow(db.tasks), follow(db.tasks, 'minutes')];
  await expect.poll(() => [count.value, sum.value]).toEqual([3, 540]);
  const read = vi.spyOn(internalsOf(db.tasks).store, 'read');
  await db.tasks.delete(2);
  expect([count.value, sum.value]).toEqual([2, 180]);
  expect(read).not.toHaveBeenCalled();
});

test.each([
  [0, Number.NaN],
  [1, Infinity],
  [-1, -Infinity],
])('a sum that holds %d / 0 is %d, and recovers when that goes', async (cost, total) => {
  const schema = z.object({ id: z.int(), cost: z.number(), units: z.number() });
  const lots = defineModel({ schema, computed: { each: (lot) => lot.cost / lot.units } });
  const db = await openTestCache({ models: { lots } });
  await db.lots.create({ cost: 6, units: 2 });
  const sum = follow(db.lots, 'each');
  await expect.poll(() => sum.value).toBe(3);
  const { id } = await db.lots.create({ cost, units: 0 });
  expect(sum.value).toBe(total);
  await db.lots.update(id, { cost: 4, units: 1 });
  expect(sum.value).toBe(7);
});

test("a count by a provisional key carries on under the server's", async () => {
  const { db } = await openTasks();
  const parent = await db.tasks.create({ title: 'Parent' });
  await db.tasks.create({ title: 'Child', parentId: parent.id });
  const count = follow(db.tasks.where({ parentId: parent.id }));
  await expect.poll(() => count.value).toBe(1);
  await db.$sync.now();
  await db.tasks.update(1, { parentId: 4 });
  await expect.poll(() => count.value).toBe(2);
});

test('queries that differ in any one step are told apart', async () => {
  const { db } = await openTasks();
  const [first, second] = await db.tasks.all();
  const build = () => [
    db.tasks,
    ...[null, 1, { ne: null }, { in: [] }, { gt: 1 }, { gte: 1 }].map((parentId) =>
      db.tasks.where({ parentId }),
    ),
    ...[1, { lt: Infinity }, { lt: null }].map((hours) => db.tasks.where({ hours })),
    db.tasks.orderBy('hours'),
    db.tasks.orderBy('hours', 'desc'),
    db.tasks.limit(1),
    db.tasks.offset(1),
    db.tasks.after(first),
    db.tasks.after(second),
    db.tasks.include('parent'),
    db.tasks.filter(() => true),
  ];
  const spellings = () => build().map((query) => rowsSource(query).asks[1]);
  expect(new Set(spellings()).size).toBe(build().length);
  expect(spellings()).toEqual(spellings());
});
