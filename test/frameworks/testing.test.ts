import 'fake-indexeddb/auto';
import { defineModel } from 'haversack';
import { memoryRemote, openTestCache } from 'haversack/testing';
import { expect, onTestFinished, test } from 'vitest';
import * as z from 'zod';
import { models, tasks } from './tasks.js';

async function open(options) {
  const db = await openTestCache({ models, ...options });
  onTestFinished(() => db.$destroy({ force: true }));
  return db;
}

async function synced() {
  const server = memoryRemote(models, { tasks });
  const db = await open({ remote: server });
  await db.$sync.now();
  return { server, db };
}

test('test caches share nothing, even given one name, and do not sync by themselves', async () => {
  const remote = memoryRemote(models, { tasks });
  const [one, other] = [await open({ name: 'app', remote }), await open({ name: 'app', remote })];
  await one.tasks.create({ title: 'Cook' });
  expect([await one.tasks.count(), await other.tasks.count()]).toEqual([1, 0]);
  expect(one.$sync.status).toMatchObject({ state: 'idle', pending: 1, lastSyncedAt: null });
});

test('work waits while the server is offline, and then reaches it and a second client', async () => {
  const { server, db } = await synced();
  server.$offline = true;
  const parent = await db.tasks.create({ title: 'Cook' });
  await db.tasks.update(1, { parentId: parent.id });
  await db.tasks.delete(3);
  await expect(db.$sync.now()).rejects.toMatchObject({ code: 'offline' });
  expect(server.tasks.all()).toEqual(tasks);

  server.$offline = false;
  expect(await db.$sync.now()).toMatchObject({ pushed: 3, pending: 0, problems: 0 });
  expect(server.tasks.all()).toMatchObject([{ parentId: 4 }, { id: 2 }, { id: 4, title: 'Cook' }]);
  const other = await open({ remote: server });
  await other.$sync.now();
  expect(await other.tasks.all()).toEqual(await db.tasks.all());
});

test('rejectNext refuses one write, with its issues', async () => {
  const { server, db } = await synced();
  const issues = [{ path: 'title', message: 'Taken' }];
  server.tasks.rejectNext({ issues });
  await db.tasks.update(1, { title: 'Walk' });
  await db.$sync.now();
  const [problem] = await db.$sync.problems();
  expect(problem).toMatchObject({ kind: 'rejected', key: 1, status: 422, issues });
  await problem.retry();
  await db.$sync.now();
  expect(server.tasks.get(1).title).toBe('Walk');
});

test("the server's changes merge with other fields, and conflict with the same field or by a delete", async () => {
  const { server, db } = await synced();
  for (const id of [1, 2, 3]) await db.tasks.update(id, { title: 'Mine' });
  server.tasks.update(1, { hours: 9 });
  server.tasks.update(2, { title: 'Theirs' });
  server.tasks.delete(3);
  await db.$sync.now();
  expect(server.tasks.get(1)).toEqual({ id: 1, title: 'Mine', hours: 9 });
  expect(await db.$sync.problems()).toMatchObject([
    { kind: 'conflict', key: 2, paths: ['title'] },
    { kind: 'conflict', key: 3, theirs: undefined },
  ]);
});

test("it gives text keys, keeps a client's, and hands out copies", async () => {
  const schema = z.object({ code: z.string(), name: z.string() });
  const both = {
    given: defineModel({ schema, key: 'code' }),
    own: defineModel({ schema, key: 'code', keySource: 'client' }),
  };
  const server = memoryRemote(both, { given: [{ code: '1', name: 'First' }] });
  const db = await open({ models: both, remote: server });
  await db.given.create({ name: 'Second' });
  await db.own.create({ code: 'x', name: 'Mine' });
  await db.$sync.now();
  server.own.get('x').name = 'Changed';
  expect([server.given.get('2'), server.own.get('x')]).toEqual([
    { code: '2', name: 'Second' },
    { code: 'x', name: 'Mine' },
  ]);
});

test('mistakes in setting it up are named', () => {
  expect(() => memoryRemote(models, { task: [] })).toThrow(/no model "task"/);
  expect(() => memoryRemote(models, { tasks: [{ title: 'Keyless' }] })).toThrow(/id: A key is needed/);
  expect(() => memoryRemote(models).tasks.update(1, {})).toThrow(/tasks 1 is not on the server/);
  expect(() => Object.assign(memoryRemote(models), { offline: true })).toThrow(/offline/);
});
