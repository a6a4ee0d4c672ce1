import { expect, onTestFinished, test } from 'vitest';
import { rowsSource, totalSource } from '../../src/bindings/queries.js';
import { openTestCache } from '../support/caches.js';
import { openTasks } from './open-tasks.js';
import { models } from './tasks.js';

test('live results lose a row when a create turns out to be a record that they hold already', async () => {
  const elsewhere = await openTestCache({ models });
  await elsewhere.tasks.create({ title: 'Pack', hours: 1 });
  const { db } = await openTasks();
  await db.$import(await elsewhere.$export());
  const sources = [totalSource(db.tasks), totalSource(db.tasks, 'hours'), rowsSource(db.tasks.offset(2))];
  const seen = [];
  for (const [at, source] of sources.entries()) {
    const show = (value) => seen.splice(at, 1, Array.isArray(value) ? value.map(({ id }) => id) : value);
    seen.push(undefined);
    onTestFinished(source.start(show, show));
  }
  await expect.poll(() => seen).toEqual([4, 10, [2, 3]]);
  const [uncertain] = await db.$sync.problems();
  await uncertain.adopt(1);
  await expect.poll(() => seen, { timeout: 3000 }).toEqual([3, 9, [3]]);
});
