import { defineModel } from 'haversack';
import { describe, expect, test } from 'vitest';
import * as z from 'zod';
import { during, failingRound, models, Note, range, shop, soleProblem, until } from './support/shop.js';

describe('guarantee 8: no provisional key reaches the server', () => {
  test('creates go parents first, whatever order they were saved in, with keys replaced inside lists', async () => {
    const { server, db } = await shop({ orders: 0 });
    const order = await db.orders.create({ title: 'New' });
    const child = await db.customers.create({ name: 'Child' });
    const parent = await db.customers.create({ name: 'Parent' });
    await db.customers.update(child.id, { referrerId: parent.id });
    const lines = [{ sku: 'rye', quantity: 1, recipientId: child.id }];
    await db.orders.update(order.id, { customerId: parent.id, lines });

    expect(await db.$sync.now()).toMatchObject({ pushed: 3, pending: 0 });
    expect(server.seen(/^POST/).map(({ body }) => body)).toMatchObject([
      { name: 'Parent' },
      { name: 'Child', referrerId: 2 },
      { customerId: 2, lines: [{ recipientId: 3 }] },
    ]);
    expect(JSON.stringify(server.requests.map(({ line, body }) => [line, body]))).not.toMatch(/-\d/);
  });

  test('a provisional key that is saved during or after its create is replaced too', async () => {
    const { server, db } = await shop();
    const { id } = await db.customers.create({ name: 'Grace' });
    const draft = await db.orders.edit(3);
    draft.value.customerId = id;
    await during(db, server.holdReply('POST customers'), () => db.orders.update(1, { customerId: id }));
    await db.orders.update(2, { customerId: id });
    await draft.save();
    await db.$sync.now();
    expect(server.seen(/^PATCH/).map(({ body }) => body)).toEqual(Array(3).fill({ customerId: 2 }));
  });

  test('a child waits for a parent in doubt, and goes when that is found', async () => {
    const { server, db } = await shop();
    const { id } = await db.customers.create({ name: 'Grace' });
    await db.orders.create({ title: 'New', customerId: id });
    server.loseReply('POST customers');
    await failingRound(db, 'offline');
    expect(server.writes).toEqual(['POST customers']);
    await db.$sync.now();
    expect(server.get('orders', 4).customerId).toBe(2);
  });

  test('deletes go children first, and after the edits that let go of the parent', async () => {
    const { server, db } = await shop();
    for (const id of [1, 2]) server.edit('orders', id, { customerId: 1 });
    await db.$sync.now();
    await db.customers.delete(1);
    await db.orders.delete(1);
    const successor = await db.customers.create({ name: 'Grace' });
    await db.orders.update(2, { customerId: successor.id });
    let referrers: unknown;
    server.on('DELETE customers/1', (serve) => {
      referrers = server.all('orders').filter(({ customerId }) => customerId === 1);
      return serve();
    });
    expect(await db.$sync.now()).toMatchObject({ pushed: 4, pending: 0 });
    expect(referrers).toEqual([]);
  });

  test('deletes that refer to each other still go', async () => {
    const { server, db } = await shop();
    server.add('customers', { name: 'Grace', referrerId: 1 });
    server.edit('customers', 1, { referrerId: 2 });
    await db.$sync.now();
    for (const id of [1, 2]) await db.customers.delete(id);
    await db.$sync.now();
    expect(server.all('customers')).toEqual([]);
  });

  test('a child that keeps failing holds up the delete of its parent for three tries only', async () => {
    const { server, db } = await shop();
    server.edit('orders', 1, { customerId: 1 });
    await db.$sync.now();
    await db.customers.delete(1);
    await db.orders.delete(1);
    server.answer('DELETE orders/1', { status: 500 }, Infinity);
    for (const _ of range(1, 3)) await db.$sync.now();
    expect(server.writes).toEqual([...Array(3).fill('DELETE orders/1'), 'DELETE customers/1']);
  });

  test('a record created and deleted offline causes no request', async () => {
    const { server, db } = await shop();
    const reconnect = server.goOffline();
    const { id } = await db.orders.create({ title: 'New' });
    await failingRound(db, 'offline');
    await db.orders.delete(id);
    reconnect();
    server.forgetRequests();
    expect(await db.$sync.now({ pull: false })).toEqual({ pulled: 0, pushed: 0, pending: 0, problems: 0 });
    expect(server.log).toEqual([]);
  });

  test('a discarded parent blocks what refers to it', async () => {
    const { server, db } = await shop();
    const { id } = await db.customers.create({ name: 'Bad' });
    await db.orders.update(1, (order) => {
      order.lines[1].recipientId = id;
    });
    server.answer('POST customers', { status: 422 });
    await db.$sync.now();
    await (await soleProblem(db, 'rejected')).discard();
    await db.$sync.now();
    expect(await soleProblem(db, 'blocked')).toMatchObject({ key: 1, paths: ['lines.1.recipientId'] });
    expect(server.writes).toEqual(['POST customers']);
  });
});

describe('parallel', () => {
  /** Answers such requests in groups of `size`, so that a client which sends fewer at once would never finish. */
  function inGroups(server, pattern, size) {
    let arrived = 0;
    const handle = async (serve) => {
      const group = Math.ceil(++arrived / size) * size;
      await until(() => arrived >= group);
      // Time for a client that ignores the limit to show it.
      await new Promise((resolve) => setTimeout(resolve, 30));
      return serve();
    };
    server.on(pattern, handle, Infinity);
  }

  test.each([
    [undefined, 6],
    [2, 2],
  ])('set to %s, independent records go %i at a time', async (parallel, limit) => {
    const { server, db } = await shop({ parallel });
    for (const n of range(1, 12)) await db.orders.create({ title: `New ${n}` });
    inGroups(server, 'POST orders', limit);
    expect(await db.$sync.now()).toMatchObject({ pushed: 12 });
    expect(server.mostAtOnce).toBe(limit);
  });

  test('the limit holds over all models, their pages and their details', async () => {
    const { server, db } = await shop({ parallel: 2, detail: true, orders: 8, synced: false });
    for (const n of range(2, 8)) server.add('customers', { name: `Customer ${n}` });
    inGroups(server, /\/\d/, 1);
    expect(await db.$sync.now()).toMatchObject({ pulled: 16 });
    expect(server.mostAtOnce).toBe(2);
  });

  test('a slow record does not hold up the others', async () => {
    const { server, db } = await shop({ parallel: 2, orders: 8 });
    for (const id of range(1, 8)) await db.orders.update(id, { note: 'Mine' });
    await during(db, server.holdRequest('PATCH orders/1'), () => until(() => db.$sync.status.pending === 1));
    expect(server.all('orders').map(({ note }) => note)).toEqual(Array(8).fill('Mine'));
  });
});

test('guarantee 8: a persisted draft whose parent was given up under a key of our own is blocked', async () => {
  const { server, open } = await shop();
  const Reply = defineModel({
    schema: z.object({ id: z.int(), noteId: z.string() }),
    relations: { note: { one: 'notes', field: 'noteId' } },
  });
  const db = await open({ name: crypto.randomUUID(), models: { notes: Note, replies: Reply } });
  await db.notes.create({ id: 'a', text: 'Mine' });
  const draft = await db.replies.draft({}, { persist: 'reply' });
  await draft.update((reply) => {
    reply.noteId = 'a';
  });
  await db.notes.delete('a');
  await draft.save();
  await db.$sync.now();
  expect(server.writes).toEqual([]);
  expect(await soleProblem(db, 'blocked')).toMatchObject({ paths: ['noteId'] });
});

test("guarantee 8: a delete waits for a child whose reference was replaced in a tab without the child's model", async () => {
  const { server, db, open } = await shop({ parallel: 1 });
  const { id } = await db.customers.create({ name: 'Brief' });
  await db.orders.create({ title: 'Child', customerId: id });
  await (await open({ models: { customers: models.customers } })).$sync.now();
  await db.customers.delete(id);
  server.forgetRequests();
  server.answer('POST orders', { status: 500 });
  await db.$sync.now({ pull: false });
  expect(server.writes).toEqual(['POST orders']);
});

test.each([
  ['removes the reference', (db) => db.orders.update(1, { customerId: 1 }), 'PATCH orders/1'],
  ['deletes the record', (db) => db.orders.delete(1), 'DELETE orders/1'],
])('a later save that %s does not wait for a refused parent', async (_, save, write) => {
  const { server, db } = await shop();
  server.answer('POST customers', { status: 422 }, Infinity);
  const { id } = await db.customers.create({ name: 'Refused' });
  await db.orders.update(1, { customerId: id });
  // These keep the later save from being joined into the first at once.
  await db.orders.delete(2);
  await db.orders.create({ title: 'New' });
  await save(db);

  expect(await db.$sync.now()).toMatchObject({ pending: 0, problems: 1 });
  expect(server.writes).toContain(write);
});
