import { expect, onTestFinished, test, vi } from 'vitest';
import { idempotencyHeader, range, shop, until } from './support/shop.js';

/** A create that always gets a 500, and someone else's record that looks the same. */
async function lookAlikes(options) {
  const { server, db } = await shop(options);
  server.answer('POST customers', { status: 500 }, Infinity);
  const { id } = await db.customers.create({ name: 'Bob' });
  await db.$sync.now({ pull: false });
  const other = server.add('customers', { name: 'Bob' }).id;
  await db.customers.refresh(other);
  await db.customers.update(other, { name: 'Robert' });
  return { server, db, id, other };
}

test('guarantee 3: an edit waits for a create that it may be a copy of through eight failures, and no longer', async () => {
  const { server, db, id, other } = await lookAlikes({ idempotencyHeader });
  await db.customers.update(id, { name: 'Bobby' });
  const names = [];
  for (const _ of range(2, 8)) {
    await db.$sync.now();
    names.push(server.get('customers', other).name);
  }
  expect(names).toEqual([...Array(6).fill('Bob'), 'Robert']);
});

test('guarantee 3: it does not wait for a create that only a failing listing could settle', async () => {
  const { server, db, id, other } = await lookAlikes({});
  server.answer('GET customers', { status: 500 }, Infinity);
  await db.customers.delete(id);
  await expect(db.$sync.now()).rejects.toMatchObject({ code: 'remote' });
  expect(server.get('customers', other).name).toBe('Robert');
});

test('an edit that waits has no retry of its own, which would start rounds that send nothing', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] });
  onTestFinished(() => void vi.useRealTimers());
  const { server, db, id, other } = await lookAlikes({ idempotencyHeader });
  server.answer(`GET customers/${other}`, { status: 500 });
  await db.$sync.now();
  await db.customers.update(id, { name: 'Bobby' });
  for (const _ of range(1, 3)) await db.$sync.now();
  db.$sync.start();
  await until(() => server.seen('POST customers').length === 6 && db.$sync.status.state === 'error');
  await db.$sync.now({ pull: false });

  const states = [];
  db.$sync.subscribe(({ state }) => states.push(state));
  await vi.advanceTimersByTimeAsync(10_000);
  expect(states).toEqual(['error']);
});
