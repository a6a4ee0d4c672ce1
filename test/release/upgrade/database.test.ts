import { expect, test } from 'vitest';
import { release, renameToTitle, startApp, today } from './app.js';
import {
  expectAllWorkOn,
  keyOf,
  leftByRelease,
  QUEUED_WRITES,
  rowsIn,
  sendEverything,
  viewOf,
} from './unsent-work.js';

test('each kind of row that the release wrote gets its state', async () => {
  const { name, open } = await leftByRelease();
  await open(today);
  const states = (await rowsIn(name)).map(({ id, json, state, invalidRemote }) => [
    json?.name ?? id.join(' '),
    [state?.kind, state?.work?.kind, state?.baseUnread && 'on an unread base', invalidRemote && 'invalid']
      .filter(Boolean)
      .join(', '),
  ]);
  expect(Object.fromEntries(states)).toEqual({
    synced: '',
    Sent: '',
    invalid: 'invalid',
    'unread, mine': 'unread',
    [`orders ${keyOf('tombstone')}`]: 'tombstone',
    'tags abandoned': 'abandoned',
    Parent: 'created',
    child: 'created',
    'tags fresh': 'created',
    'Frozen “Café”': 'create-sent',
    'edit, mine': 'changed',
    'Ada, mine': 'changed',
    'new customer': 'changed',
    [`orders ${keyOf('delete')}`]: 'changed',
    'unread, then edit, again': 'changed, on an unread base',
    'update in doubt, again': 'change-sent',
    [`orders ${keyOf('delete in doubt')}`]: 'change-sent',
    'conflict, mine': 'conflict, changed',
    'conflict with delete, mine': 'conflict, changed',
    'rejected, mine': 'rejected, changed',
    blocked: 'blocked, changed',
    uncertain: 'uncertain, create-sent',
  });
});

test('records, problems, drafts, settings and replaced keys read as they did in the release', async () => {
  const { open, view, replacedKey } = await leftByRelease();
  const db = await open(today);
  expect(view.counts).toEqual([QUEUED_WRITES.length, 6]);
  expect(await viewOf(db)).toEqual(view);
  expect(await db.customers.get(replacedKey)).toMatchObject({ id: 2, name: 'Sent' });
});

test('the work reaches the server once, in the order in which it was saved', async () => {
  const { server, open } = await leftByRelease();
  const db = await open(today);
  expect(await db.$sync.now()).toMatchObject({ pending: 0, problems: 6 });
  expect(server.writes).toEqual(QUEUED_WRITES);
  await sendEverything(db);
  expectAllWorkOn(server);
  expect(await db.orders.where({ pinned: true }).orderBy('name').pluck('name')).toEqual([
    'child',
    'drafted',
    'edit, mine',
  ]);
});

test('work that is saved after the upgrade goes behind the work of the release', async () => {
  const { server, open } = await leftByRelease();
  const db = await open(today);
  await db.customers.update(2, { name: 'Later' });
  await db.$sync.now();
  expect(server.writes).toEqual([...QUEUED_WRITES, 'PATCH customers/2']);
});

test.for([
  ['', undefined],
  [', though its model is migrated', renameToTitle],
])('a create in doubt is repeated byte for byte under its idempotency key%s', async ([, migration]) => {
  const { open, posts, moveApiToVersion2 } = await leftByRelease();
  const first = posts.splice(0).find(({ body }) => body.includes('Frozen'));
  expect(first.headers['idempotency-key']).toEqual(expect.any(String));
  if (migration) moveApiToVersion2();
  await (await open(today, { migration })).$sync.now();
  expect(posts.filter(({ body }) => body.includes('Frozen'))).toEqual([first]);
});

test('a migration in the same open reaches every record, problem and draft, and the work is sent', async () => {
  const { server, open, view, moveApiToVersion2 } = await leftByRelease();
  moveApiToVersion2();
  const db = await open(today, { migration: renameToTitle });
  const { problems, ...data } = await viewOf(db, 'title');
  const renamed = JSON.parse(JSON.stringify(view).replaceAll('"name"', '"title"'));
  expect(renamed).toEqual({ ...data, problems: expect.anything() });
  const conflictsIn = (list) => list.filter(({ kind }) => kind === 'conflict');
  expect(conflictsIn(problems)).toEqual(conflictsIn(renamed.problems));
  expect(problems.map(({ kind }) => kind)).toEqual(view.problems.map(({ kind }) => kind));

  await db.$sync.now();
  expect(server.writes).toEqual(QUEUED_WRITES);
  await sendEverything(db);
  expectAllWorkOn(server);
});

test.for([
  ['', undefined],
  [' with a migration', renameToTitle],
])(
  'a model that is left out of the upgrade comes back%s, and follows replaced keys',
  async ([, migration]) => {
    const { server, open, moveApiToVersion2 } = await leftByRelease();
    const isOrder = (line) => line.includes('orders');
    const partial = await open(today, { without: 'orders' });
    await partial.$sync.now({ full: true });
    await partial.$sync.now({ full: true });
    await partial.$close();
    expect(server.writes).toEqual(QUEUED_WRITES.filter((line) => !isOrder(line)));

    server.forgetRequests();
    if (migration) moveApiToVersion2();
    const db = await open(today, { migration });
    const parent = server.all('customers').at(-1);
    expect(await db.orders.where({ customerId: parent.id }).count()).toBe(2);
    expect(await db.$sync.now()).toMatchObject({ pending: 0, problems: 6 });
    expect(server.writes).toEqual(QUEUED_WRITES.filter(isOrder));
    await sendEverything(db);
    expectAllWorkOn(server);
  },
);

test('a cache without a remote keeps all of the work for when it has one', async () => {
  const { server, open, view } = await leftByRelease();
  const local = await open(today, { remote: undefined });
  expect(await viewOf(local)).toEqual(view);
  await local.$close();

  const db = await open(today);
  await db.$sync.now();
  expect(server.writes).toEqual(QUEUED_WRITES);
  await sendEverything(db);
  expectAllWorkOn(server);
});

test('a database that never had a remote opens whole, and forgets what its deleted records said', async () => {
  const { server, name, open } = await startApp();
  const old = await open(release, { remote: undefined });
  await old.customers.ingest(server.add('customers', { name: 'Secret' }));
  await old.customers.delete(1);
  const parent = await old.customers.create({ name: 'Parent' });
  await old.orders.create({ name: 'child', customerId: parent.id });
  const view = await viewOf(old);
  await old.$close();
  expect(JSON.stringify(await rowsIn(name))).toContain('Secret');

  const local = await open(today, { remote: undefined });
  expect(await viewOf(local)).toEqual(view);
  expect(JSON.stringify(await rowsIn(name))).not.toContain('Secret');
  await local.$close();

  await (await open(today)).$sync.now();
  expect(server.writes).toEqual(['DELETE customers/1', 'POST customers', 'POST orders']);
  expect(server.all('orders')).toMatchObject([{ name: 'child', customerId: 2 }]);
});

test('work of a left-out model is blocked by a client key that is given up while it is away', async () => {
  const { server, open } = await startApp();
  const old = await open(release);
  await old.tags.create({ id: 'urgent' });
  await old.orders.create({ name: 'tagged', tagId: 'urgent' });
  await old.$close();
  const partial = await open(today, { without: 'orders' });
  await partial.tags.delete('urgent');
  await partial.$sync.now({ full: true });
  await partial.$close();

  const db = await open(today);
  await db.$sync.now();
  expect(await db.$sync.problems()).toMatchObject([{ kind: 'blocked', paths: ['tagId'] }]);
  expect(server.writes).toEqual([]);
});
