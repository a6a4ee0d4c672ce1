import { openCache } from 'haversack';
import { describe, expect, test } from 'vitest';
import * as z from 'zod';
import { openTestCache } from '../support/caches.js';
import { Customer, models, newOrder, Order, openDesk } from './desk.js';

const exists = async (name) => (await indexedDB.databases()).some((database) => database.name === name);

test.each([
  [{ name: '' }, 'needs a `name`'],
  [{ model: models }, 'no option "model"'],
  [{ models: [Order] }, 'needs `models`'],
  [{ models: { orders: z.object({}) } }, 'models.orders is not a model'],
  [{ models: { $sync: Customer } }, `"$sync" cannot be a model's name`],
  [{ models: { orders: Order } }, 'customers'],
  [{ remote: { baseUrl: '/api' } }, 'not a Remote'],
  [{ autoSync: null }, '`autoSync` is true, false'],
  [{ autoSync: 'false' }, '`autoSync` is true, false'],
  [{ autoSync: { interval: 5 } }, 'no option "interval"'],
  [{ autoSync: { intervalMs: 0 } }, 'above 0'],
  [{ limits: null }, '`limits` must be an object'],
  [{ limits: { depth: '9' } }, 'above 0'],
  [{ settings: { theme: z.string() } }, 'Zod 4 object'],
  [{ onError: 'log' }, '`onError` must be a function'],
])('openCache refuses a wrong option before it creates anything (%#)', async (options, message) => {
  const name = crypto.randomUUID();
  await expect(openCache({ name, models, ...options })).rejects.toMatchObject({
    code: 'config',
    message: expect.stringContaining(message),
  });
  expect(await exists(name)).toBe(false);
});

test('without a remote it is a local database', async () => {
  const db = await openTestCache({ models, autoSync: true });
  const { id } = await db.customers.create({ name: 'Quay Deli' });
  expect(await db.customers.get(id)).toMatchObject({ name: 'Quay Deli' });
  await expect(db.$sync.now()).rejects.toThrow('has no remote');
});

describe('$close', () => {
  test('lets a write under way finish, and the next open sends it', async () => {
    const { db, reload, server } = await openDesk();
    const [, again] = await Promise.all([db.orders.update(1, { note: 'Last word' }), reload()]);
    await again.$sync.now();
    expect(server.orders.get(1).note).toBe('Last word');
  });

  test("makes every later call fail with 'closed', and leaves other tabs open", async () => {
    const { db, openTab } = await openDesk({ settings: z.object({ theme: z.string() }) });
    const [other, draft] = [await openTab(), await db.orders.edit(1)];
    await db.orders.get(1);
    await Promise.all([db.$close(), db.$close()]);
    for (const call of [
      () => db.orders.get(1),
      () => db.orders.all(),
      () => db.orders.create(newOrder()),
      () => db.orders.edit(1),
      () => db.$transaction(() => {}),
      () => db.$settings.get('theme'),
      async () => db.$subscribe(() => {}),
      draft.save,
      db.$export,
      db.$sync.now,
    ])
      await expect(call()).rejects.toMatchObject({ code: 'closed' });
    expect(await other.orders.count()).toBe(1);
  });
});

describe('$destroy', () => {
  test('deletes the database, and closes it in other tabs', async () => {
    const { db, name, openTab } = await openDesk();
    const other = await openTab();
    await db.$destroy();
    await expect(other.orders.create(newOrder())).rejects.toMatchObject({ code: 'closed' });
    expect(await exists(name)).toBe(false);
    expect(await (await openTab()).orders.count()).toBe(0);
  });

  test('refuses while any model has unsent work, even one left out, unless it is forced', async () => {
    const { db, name, openTab } = await openDesk();
    await db.orders.delete(1);
    const narrow = await openTab({ models: { customers: Customer } });
    await expect(narrow.$destroy()).rejects.toMatchObject({ code: 'unsent-work' });
    expect(await narrow.customers.update(1, { visits: 1 })).toMatchObject({ visits: 1 });
    await narrow.$destroy({ force: true });
    expect(await exists(name)).toBe(false);
  });

  test('never confirms a save and then deletes it', async () => {
    const { db } = await openDesk();
    const outcomes = await Promise.allSettled([db.$destroy(), db.orders.create(newOrder())]);
    expect(outcomes).toMatchObject([{ status: 'fulfilled' }, { reason: { code: 'closed' } }]);
  });
});
