import { defineModel } from 'haversack';
import { expect, onTestFinished, test } from 'vitest';
import * as z from 'zod';
import { totalSource } from '../../src/bindings/queries.js';
import { openTestCache } from '../support/caches.js';

const MAX = Number.MAX_VALUE;
// Text, since JSON holds neither infinities nor huge numbers.
const lots = defineModel({
  schema: z.object({ id: z.int(), text: z.string() }),
  computed: { amount: ({ text }) => Number(text) },
});

test.each([
  [[Infinity, 1], Infinity],
  [[1, -Infinity], -Infinity],
  [[Infinity, -Infinity], Number.NaN],
  [[1, Number.NaN, Infinity], Number.NaN],
  [[MAX, MAX], Infinity],
  [[-MAX, -MAX], -Infinity],
  [[MAX, MAX, -MAX], MAX],
  [[MAX, MAX, -Infinity], -Infinity],
  [[1e300, 1e200, 0.5, -1e300, -1e200], 0.5],
  [Array(10).fill(0.1), 1],
])('%s sum to %d, once and live, and leave no trace when deleted', async (amounts, total) => {
  const db = await openTestCache({ models: { lots } });
  await db.lots.ingest([...amounts, 0].map((amount, id) => ({ id, text: String(amount) })));
  expect(await db.lots.sum('amount')).toBe(total);

  const live = [db.lots, db.lots.limit(99)].map((query) => {
    const seen = {};
    const set = (value) => Object.assign(seen, { value });
    onTestFinished(totalSource(query, 'amount').start(set, set));
    return seen;
  });
  await expect.poll(() => live).toEqual([{ value: total }, { value: total }]);
  await db.lots.update(amounts.length, { text: '7' });
  for (const id of amounts.keys()) await db.lots.delete(id);
  await expect.poll(() => live).toEqual([{ value: 7 }, { value: 7 }]);
});
