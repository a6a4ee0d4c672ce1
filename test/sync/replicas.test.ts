import { describe, expect, test } from 'vitest';
import * as z from 'zod';
import { freezeReplica, notes, rounds, SETTLED, warnings } from './support/plain.js';
import { changedSince, MINUTE, shiftClock, shop, soleProblem } from './support/shop.js';

// Writes go to the primary, and reads to a replica that may be seconds behind.

test('a deleted record does not come back as the replica had it before our edit', async () => {
  const { server, db } = await shop({ changedSince });
  const before = server.get('orders', 1);
  server.now += 1000;
  await db.orders.update(1, { note: 'Side door' });
  await db.$sync.now();
  await db.orders.delete(1);
  await db.$sync.now({ pull: false });
  server.answer('GET orders', { status: 200, body: [before, ...server.all('orders')] });
  const catchUp = server.answer('GET orders/1', { status: 200, body: before }, Infinity);
  await db.$sync.now({ full: true });
  catchUp();
  expect([await db.$sync.now(), await db.orders.pluck('id')]).toMatchObject([SETTLED, [2, 3]]);
});

test('the first of two writes is no conflict when the replica gets to it', async () => {
  const options = { api: { versions: true }, concurrency: { versionField: 'version' } };
  const { server, db } = await shop(options);
  const versions = [];
  for (const note of ['First', 'Second']) {
    versions.push(server.get('orders', 1));
    await db.orders.update(1, { note });
    await db.$sync.now({ pull: false });
  }
  for (const body of versions) {
    server.answer('GET orders/1', { status: 200, body });
    expect(await db.orders.refresh(1)).toMatchObject({ note: 'Second' });
    expect(await db.$sync.problems()).toEqual([]);
  }
  expect(await db.$sync.now()).toMatchObject(SETTLED);
});

test('an edit of a new record waits for the ids that the server gave its lines', async () => {
  const { server, db } = await shop();
  const catchUp = freezeReplica(server, 'orders');
  server.on('POST orders', (serve) => ({ status: 201, body: { id: serve().body.id } }));
  const { id } = await db.orders.create({ title: 'New', lines: [{ sku: 'tea', quantity: 1 }] });
  await db.$sync.now();
  const [stored] = server.get('orders', 4).lines;
  await db.orders.update(id, (order) => void order.lines.push({ sku: 'jam', quantity: 1 }));
  await db.$sync.now();
  catchUp();
  expect(await db.$sync.now()).toMatchObject(SETTLED);
  expect(server.get('orders', 4).lines).toMatchObject([{ id: stored.id }, { sku: 'jam' }]);
});

describe("a create under a client's key, whose reply was lost and which the replica lacks", () => {
  async function lostCreate() {
    const fields = { id: z.string(), text: z.string() };
    const { server, db } = await notes(fields, [], { model: { keySource: 'client' } });
    const catchUp = freezeReplica(server, 'notes');
    server.loseReply('POST notes');
    server.answer('POST notes', { status: 503 });
    await db.notes.create({ id: 'a', text: 'First' });
    for (const _ of [1, 2]) await db.$sync.now().catch(() => {});
    expect(server.writes).toEqual(['POST notes', 'POST notes']);
    return { server, db, catchUp };
  }

  test('is deleted on the server if the user deletes it', async () => {
    const { server, db, catchUp } = await lostCreate();
    await db.notes.delete('a');
    catchUp();
    expect([await rounds(db, 2), server.all('notes')]).toMatchObject([SETTLED, []]);
  });

  test('is no conflict with a later edit', async () => {
    const { server, db, catchUp } = await lostCreate();
    await db.notes.update('a', { text: 'Second' });
    catchUp();
    expect([await rounds(db, 2), server.all('notes')]).toMatchObject([SETTLED, [{ text: 'Second' }]]);
  });
});

test("a create under a client's key that became uncertain is sent again once no replica can be hiding it", async () => {
  const { server, db } = await notes({ id: z.string() }, [], { model: { keySource: 'client' } });
  server.answer('POST notes', { status: 502 });
  server.answer('GET notes/a', { status: 500 });
  await db.notes.create({ id: 'a' });
  for (const _ of [1, 2, 3]) await db.$sync.now().catch(() => {});
  shiftClock(MINUTE);
  expect([await db.$sync.now(), server.all('notes')]).toMatchObject([SETTLED, [{ id: 'a' }]]);
});

test('a new record that the replica lacked is back after a listing that was cut off', async () => {
  warnings();
  const { server, db } = await shop({ changedSince, api: { pageSize: 4 } });
  const catchUp = freezeReplica(server, 'orders');
  await db.orders.create({ title: 'New' });
  await db.$sync.now({ pull: false });
  await db.$sync.now({ full: true });
  expect(await db.orders.get(4)).toBeUndefined();
  catchUp();
  server.now += 600_000;
  server.edit('orders', 1, { note: 'Moves the cursor past the new record' });
  server.add('orders', { title: 'Later' });
  server.answer(/offset=4/, { status: 503 });
  await expect(db.$sync.now({ full: true })).rejects.toMatchObject({ status: 503 });
  await rounds(db, 2);
  expect(await db.orders.pluck('id')).toEqual([1, 2, 3, 4, 5]);
});

test('a write that took its record out of the scope is no problem once the replica shows it', async () => {
  const inScope = ({ status }) => status === 'open';
  const { server, db } = await shop({ changedSince, inScope });
  const catchUp = freezeReplica(server, 'orders');
  server.on('PATCH orders/1', (serve) => serve() && { status: 204 });
  await db.orders.update(1, { status: 'shipped' });
  await rounds(db, 3);
  await soleProblem(db, 'rejected');
  catchUp();
  server.answer('GET orders', { status: 200, body: [] }, Infinity);
  expect(await db.$sync.now()).toMatchObject(SETTLED);
});
