import { expect } from 'vitest';
import { dumpDatabase } from '../../store/raw.js';
import { release, startApp } from './app.js';

// Leaves a database with every kind of unsent work, and says what must become of it.

const ORDERS = [
  ...['synced', 'edit', 'delete', 'conflict', 'conflict with delete', 'rejected', 'update in doubt'],
  ...['delete in doubt', 'invalid', 'tombstone', 'unread', 'unread, then edit', 'blocked', 'new customer'],
];
const TOO_LONG = 'x'.repeat(41);
const BAD_GATEWAY = { status: 502, body: {} };

/** The key of the order that the server had under this name at first. */
export const keyOf = (name) => ORDERS.indexOf(name) + 1;
const patchOf = (name) => `PATCH orders/${keyOf(name)}`;
const edit = (db, name) => db.orders.update(keyOf(name), { name: `${name}, mine` });

/** Fills the app's server, and uses `library` against it. Resolves to the cache, which is still open. */
export async function leaveUnsentWork({ server, open }, library) {
  for (const name of ORDERS) server.add('orders', { name, undeclared: 'kept' });
  server.add('customers', { name: 'Ada' });
  const db = await open(library);
  await db.$sync.now();

  const { id: replacedKey } = await db.customers.create({ name: 'Sent' });
  await db.orders.update(keyOf('synced'), { pinned: true });
  await db.$sync.now();

  await leaveProblems(db, server);
  await leaveWritesInDoubt(db, server);
  await leaveQueuedWork(db);
  server.forgetRequests();
  return { db, replacedKey };
}

/** The app after the release has left its work and closed. `view` is what the release showed last. */
export async function leftByRelease() {
  const app = await startApp();
  const { db, replacedKey } = await leaveUnsentWork(app, release);
  const view = await viewOf(db);
  await db.$close();
  return { ...app, view, replacedKey };
}

async function leaveProblems(db, server) {
  for (const name of ['conflict', 'conflict with delete', 'rejected']) await edit(db, name);
  await db.orders.create({ name: 'uncertain' });
  server.edit('orders', keyOf('conflict'), { name: 'conflict, theirs' });
  server.edit('orders', keyOf('invalid'), { name: TOO_LONG });
  server.remove('orders', keyOf('conflict with delete'));
  server.answer(patchOf('rejected'), { status: 422, body: { errors: { name: ['Not allowed'] } } });
  server.answer('POST orders', BAD_GATEWAY);
  await db.$sync.now();

  await db.tags.create({ id: 'abandoned' });
  await db.orders.update(keyOf('blocked'), { tagId: 'abandoned' });
  await db.tags.delete('abandoned');
}

async function leaveWritesInDoubt(db, server) {
  const faults = [
    server.answer(`DELETE orders/${keyOf('delete in doubt')}`, BAD_GATEWAY, Infinity),
    server.on('POST customers', (serve) => serve() && BAD_GATEWAY, Infinity),
  ];
  // Each of these writes arrives, and its record cannot be read back afterwards.
  for (const [name, reply] of [
    ['unread', { status: 204 }],
    ['unread, then edit', { status: 204 }],
    ['update in doubt', BAD_GATEWAY],
  ]) {
    await edit(db, name);
    server.on(patchOf(name), (serve) => {
      faults.push(server.answer(`GET orders/${keyOf(name)}`, { status: 403, body: {} }, Infinity));
      return serve() && reply;
    });
  }
  await db.orders.delete(keyOf('tombstone'));
  await db.orders.delete(keyOf('delete in doubt'));
  await db.customers.create({ name: 'Frozen “Café”' });
  await db.$sync.now({ pull: false });
  for (const end of faults) end();
}

async function leaveQueuedWork(db) {
  await db.orders.update(keyOf('update in doubt'), { name: 'update in doubt, again' });
  await db.orders.update(keyOf('unread, then edit'), { name: 'unread, then edit, again' });
  await db.orders.update(keyOf('edit'), { name: 'edit, mine', pinned: true });
  const parent = await db.customers.create({ name: 'Parent' });
  await db.orders.delete(keyOf('delete'));
  await db.$transaction(async ({ orders, tags }) => {
    await tags.create({ id: 'fresh' });
    await orders.create({ name: 'child', customerId: parent.id, tagId: 'fresh', pinned: true });
  });
  await db.customers.update(1, { name: 'Ada, mine' });
  await db.orders.update(keyOf('new customer'), { customerId: parent.id });

  const draft = await db.orders.edit(keyOf('synced'), { persist: 'edit' });
  await draft.update((value) => Object.assign(value, { name: 'drafted' }));
  await (
    await db.orders.draft({ name: 'new draft', customerId: parent.id }, { persist: 'new' })
  ).checkpoint();
  await db.$settings.set('theme', 'dark');
}

/**
 * The writes that need no decision of the user's. Every round begins by repeating the creates in doubt. The rest
 * follow in the order of their records' first unsent saves.
 */
export const QUEUED_WRITES = [
  'POST customers',
  patchOf('update in doubt'),
  `DELETE orders/${keyOf('delete in doubt')}`,
  patchOf('unread, then edit'),
  patchOf('edit'),
  'POST customers',
  `DELETE orders/${keyOf('delete')}`,
  'POST tags',
  'POST orders',
  'PATCH customers/1',
  patchOf('new customer'),
];

/** All that an app can see of its data, as plain values. */
export async function viewOf(db, label = 'name') {
  const problems = await db.$sync.problems();
  const drafts = await db.orders.drafts();
  const view = {
    orders: await db.orders.orderBy(label).all(),
    customers: await db.customers.orderBy(label).all(),
    tags: await db.tags.all(),
    problems,
    drafts: drafts.map(({ key, isNew, value }) => ({ key, isNew, value })),
    theme: await db.$settings.get('theme'),
    counts: [db.$sync.status.pending, db.$sync.status.problems],
  };
  return JSON.parse(JSON.stringify(view, (field, value) => (field === 'message' ? undefined : value)));
}

export const rowsIn = async (name) => (await dumpDatabase(name)).stores.records.values;

/** Settles each problem in favour of the user's work, saves the drafts, and syncs. */
export async function sendEverything(db) {
  for (const problem of await db.$sync.problems()) {
    if (problem.kind === 'blocked') await db.orders.update(problem.key, { tagId: 'fresh' });
    else if (problem.candidates?.length) await problem.adopt(problem.candidates[0].id);
    else await (problem.resolve?.('mine') ?? problem.retry?.());
  }
  for (const draft of await db.orders.drafts()) await draft.save();
  expect(await db.$sync.now()).toMatchObject({ pending: 0 });
}

/** Checks that the server has all of the work, and each record once. */
export function expectAllWorkOn(server) {
  const customers = server.all('customers');
  expect(customers.map(({ name }) => name)).toEqual(['Ada, mine', 'Sent', 'Frozen “Café”', 'Parent']);
  expect(server.all('tags').map(({ id }) => id)).toEqual(['fresh']);
  const customerId = customers.at(-1).id;
  const pulled = (name, more) => ({ name, undeclared: 'kept', ...more });
  const orders = server.all('orders').map(({ id: _id, updatedAt: _updatedAt, ...content }) => content);
  expect(orders.sort((a, b) => (a.name < b.name ? -1 : 1))).toEqual([
    pulled('blocked', { tagId: 'fresh' }),
    { name: 'child', customerId, tagId: 'fresh' },
    pulled('conflict with delete, mine'),
    pulled('conflict, mine'),
    pulled('drafted'),
    pulled('edit, mine'),
    pulled('new customer', { customerId }),
    { name: 'new draft', customerId },
    pulled('rejected, mine'),
    { name: 'uncertain' },
    pulled('unread, mine'),
    pulled('unread, then edit, again'),
    pulled('update in doubt, again'),
    pulled(TOO_LONG),
  ]);
}
