import { expect, test } from 'vitest';
import * as z from 'zod';
import { release, startApp, today } from './app.js';
import { keyOf, leaveUnsentWork, rowsIn } from './unsent-work.js';
import { beforeEachWrite } from './writes.js';

/** Opens a cache, and lists the rows that this wrote. */
async function rowsWrittenBy(open) {
  const written = [];
  const stop = beforeEachWrite((store, row) => store.name === 'records' && written.push(row.id));
  const db = await open();
  stop();
  return { db, written };
}

test('a record that the release indexed under its earlier value is repaired, and no other is written', async () => {
  const { open } = await startApp();
  const old = await open(release);
  const changing = { id: 2, name: 'before' };
  await old.customers.ingest([{ id: 1, name: 'Ada' }, changing, { id: 3, name: 'Zoe' }]);
  changing.name = 'after';
  await old.customers.ingest(changing);
  await old.$close();
  const reopened = await open(release);
  expect(await reopened.customers.get(2)).toEqual({ id: 2, name: 'after' });
  expect(await reopened.customers.where({ name: 'after' }).count()).toBe(0);
  await reopened.$close();

  const { db, written } = await rowsWrittenBy(() => open(today));
  expect(await db.customers.where({ name: 'after' }).pluck('id')).toEqual([2]);
  expect(await db.customers.where({ name: 'before' }).count()).toBe(0);
  expect(written).toEqual([['customers', 2]]);
});

test('an index that the release kept in milliseconds after a change to seconds is repaired', async () => {
  const { open } = await startApp();
  const openEvents = (library, unit) => {
    const schema = z.object({ id: z.int(), at: library.codecs.epoch(unit).optional() });
    const events = library.defineModel({ schema, indexes: ['at'] });
    return open(library, { models: { events }, remote: undefined });
  };
  const in2026 = (db) => db.events.where({ at: { gte: new Date('2026-01-01') } }).pluck('id');
  const first = await openEvents(release, 'ms');
  await first.events.ingest([{ id: 1, at: Date.UTC(2026, 5) / 1000 }, { id: 2 }]);
  await first.$close();
  const corrected = await openEvents(release, 's');
  expect(await in2026(corrected)).toEqual([]);
  await corrected.$close();

  const { db, written } = await rowsWrittenBy(() => openEvents(today, 's'));
  expect(await in2026(db)).toEqual([1]);
  expect(written).toEqual([['events', 1]]);
});

test.for([
  ['all models', undefined],
  ['a model left out', 'orders'],
])('with %s, the upgrade writes no synced row, and each other row once', async ([, without]) => {
  const app = await startApp();
  const { db: old } = await leaveUnsentWork(app, release);
  const many = Array.from({ length: 1200 }, (_, index) => ({ id: 100 + index, name: 'synced' }));
  await old.orders.ingest(many);
  await old.$close();
  const synced = [
    'customers,2',
    ...[keyOf('synced'), ...many.map(({ id }) => id)].map((id) => `orders,${id}`),
  ];
  const others = (await rowsIn(app.name)).map(({ id }) => String(id)).filter((id) => !synced.includes(id));

  const { db, written } = await rowsWrittenBy(() => app.open(today, { without }));
  expect(others).toHaveLength(20);
  expect(written.map(String).sort()).toEqual(others.sort());
  await db.$close();
  expect((await rowsWrittenBy(() => app.open(today, { without }))).written).toEqual([]);
});
