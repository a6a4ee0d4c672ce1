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
  const { server, db, other } = await lookAlikes({ idempotencyHeader });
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

test('a write that comes to wait gives up its retry, which would start rounds that send nothing', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] });
  onTestFinished(() => void vi.useRealTimers());
  const { server, db, other } = await lookAlikes({ idempotencyHeader });
  server.answer(`GET customers/${other}`, { status: 500 }, Infinity);
  for (const _ of range(2, 8)) await db.$sync.now();
  expect(server.seen(`GET customers/${other}`)).toHaveLength(2);
  await db.customers.delete(other);
  db.$sync.start();
  await until(() => server.seen('POST customers').length === 9 && db.$sync.status.state === 'error');
  await db.$sync.now({ pull: false });

  const states = [];
  db.$sync.subscribe(({ state }) => states.push(state));
  await vi.advanceTimersByTimeAsync(10_000);
  expect(states).toEqual(['error']);
});

test('edits of two copies that cannot both stand give way to the copy saved last', async () => {
  const { server, db } = await shop({ idempotencyHeader, orders: 0 });
  const { id } = await db.orders.create({ title: 'New' });
  server.loseReply('POST orders', { status: 502 });
  await db.$sync.now();
  await db.orders.refresh(1);
  await db.orders.update(id, { price: 90, discount: 5 });
  await db.orders.update(1, { price: 80, discount: 70 });
  await db.orders.update(id, { price: 10 });
  expect(await db.$sync.now()).toMatchObject({ pending: 0, problems: 0 });
  expect(server.all('orders')).toMatchObject([{ price: 10, discount: 5 }]);
});
