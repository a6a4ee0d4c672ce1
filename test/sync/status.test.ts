import { expect, test } from 'vitest';
import { failingRound, shop, until } from './support/shop.js';

test('a subscriber hears the status at once, and then of each change and nothing else', async () => {
  const { db } = await shop({ synced: false });
  const heard = [];
  const unsubscribe = db.$sync.subscribe((status) => heard.push(status));
  expect(heard).toEqual([
    { state: 'idle', pending: 0, problems: 0, lastSyncedAt: null, progress: null, error: null },
  ]);
  for (const title of ['One', 'Two']) await db.orders.create({ title });
  expect(await db.$sync.now()).toEqual({ pulled: 4, pushed: 2, pending: 0, problems: 0 });

  const steps = (read) => heard.map(read).filter((value, index, all) => value !== all[index - 1]);
  expect(steps(({ state }) => state)).toEqual(['idle', 'syncing', 'idle']);
  expect(steps(({ pending }) => pending)).toEqual([0, 1, 2, 1, 0]);
  expect(steps((status) => JSON.stringify(status))).toHaveLength(heard.length);
  expect(heard.map(({ progress }) => progress)).toContainEqual({ phase: 'push', done: 2, total: 2 });
  expect(heard.at(-1)).toBe(db.$sync.status);
  expect(db.$sync.status.lastSyncedAt).toBeInstanceOf(Date);

  unsubscribe();
  await db.orders.delete(1);
  expect(heard.at(-1).pending).toBe(0);
});

test('a change to a problem is a change of status, though the counts stay', async () => {
  const { server, db } = await shop();
  await db.orders.update(1, { note: 'Mine' });
  await db.orders.ingest(server.edit('orders', 1, { note: 'Theirs' }));
  const before = db.$sync.status;
  await db.orders.ingest(server.edit('orders', 1, { note: 'Theirs again' }));
  expect(db.$sync.status).toEqual(before);
  expect(db.$sync.status).not.toBe(before);
});

test.each([
  ['offline', 'offline', (server) => server.goOffline()],
  ['unauthorized', 'unauthorized', (server) => server.answer(/./, { status: 401 }, Infinity)],
  ['error', 'remote', (server) => server.answer('GET orders', { status: 500 }, Infinity)],
])('%j shows its error, keeps lastSyncedAt, and ends with the next good round', async (state, code, fail) => {
  const { server, db } = await shop();
  const { lastSyncedAt } = db.$sync.status;
  const recover = fail(server);
  await failingRound(db, code);
  expect(db.$sync.status).toMatchObject({ state, error: { code }, lastSyncedAt, progress: null });
  recover();
  await db.$sync.now();
  expect(db.$sync.status).toMatchObject({ state: 'idle', error: null });
});

test('the counts and lastSyncedAt are shared by all tabs, and a push alone does not move lastSyncedAt', async () => {
  const { db, open } = await shop();
  const other = await open();
  const { lastSyncedAt } = db.$sync.status;
  await db.orders.delete(1);
  await until(() => other.$sync.status.pending === 1);
  await db.$sync.now({ pull: false });
  await until(() => other.$sync.status.pending === 0);
  expect(other.$sync.status).toMatchObject({ state: 'idle', lastSyncedAt });
});

test('now() says why it cannot run without a remote, or once closed', async () => {
  const { db, open } = await shop();
  await failingRound(await open({ remote: undefined }), 'config');
  await db.$close();
  await failingRound(db, 'closed');
});
