import { describe, expect, test } from 'vitest';
import { changedSince, during, shop, soleProblem } from './support/shop.js';

const notesShown = (db) => {
  const notes = [];
  db.$subscribe(({ after }) => notes.push(after?.note));
  return notes;
};

describe('guarantee 5: a pull never undoes local work', () => {
  test('the pull on reconnecting lands before the push', async () => {
    const { server, db } = await shop();
    await db.orders.update(1, { note: 'Mine' });
    await db.orders.delete(2);
    await db.orders.create({ title: 'New' });
    server.edit('orders', 1, { title: 'Theirs' });
    server.answer(/^(POST|PATCH|DELETE)/, { status: 503 }, 3);

    expect(await db.$sync.now()).toMatchObject({ pulled: 1, pushed: 0, pending: 3 });
    expect(await db.orders.all()).toMatchObject([
      { title: 'New' },
      { title: 'Theirs', note: 'Mine' },
      { id: 3 },
    ]);
  });

  test('a save made while the list is on its way stays', async () => {
    const { server, db } = await shop();
    server.edit('orders', 1, { title: 'Theirs' });
    await during(db, server.holdReply('GET orders'), () => db.orders.update(1, { note: 'Mine' }));
    expect(await db.orders.get(1)).toMatchObject({ title: 'Theirs', note: 'Mine' });
  });

  test('a lagging list, from before our acknowledged writes, undoes none of them', async () => {
    const { server, db } = await shop({ changedSince });
    const old = server.all('orders');
    await db.orders.delete(2);
    await db.orders.update(1, { note: 'Mine' });
    await db.orders.create({ title: 'New' });
    await db.$sync.now();
    const before = await db.orders.all();

    server.answer('GET orders', { status: 200, body: old });
    expect(await db.$sync.now({ full: true })).toMatchObject({ pulled: 0 });
    expect(await db.orders.all()).toEqual(before);
  });

  test('with no field that orders versions, a lagging list still undoes no create or delete', async () => {
    const { server, db } = await shop();
    const old = server.all('orders');
    await db.orders.delete(2);
    await db.orders.create({ title: 'New' });
    await db.$sync.now();
    server.answer('GET orders', { status: 200, body: old });
    await db.$sync.now();
    expect(await db.orders.pluck('id')).toEqual([1, 3, 4]);
  });

  test('a list reply that arrives after a newer read does not replace it', async () => {
    const { server, db } = await shop();
    const notes = notesShown(db);
    server.edit('orders', 1, { note: 'Older' });
    await during(db, server.holdReply('GET orders'), () => {
      server.edit('orders', 1, { note: 'Newer' });
      return db.orders.refresh(1);
    });
    expect(notes).toEqual(['Newer']);
  });

  test('a list reply does not bring back a record that was found deleted meanwhile', async () => {
    const { server, db } = await shop();
    await during(db, server.holdReply('GET orders'), () => {
      server.remove('orders', 1);
      return db.orders.refresh(1);
    });
    expect(await db.orders.pluck('id')).toEqual([2, 3]);
  });

  test('reads ask every cache on the way to revalidate', async () => {
    const { server, db } = await shop();
    await db.orders.update(1, { note: 'Mine' });
    await db.$sync.now();
    expect(server.seen(/^GET/).map(({ headers }) => headers['cache-control'])).toEqual(
      Array(3).fill('no-cache'),
    );
  });
});

describe('refresh', () => {
  test('gives the record as the server has it now, under unsent work', async () => {
    const { server, db } = await shop();
    await db.orders.update(1, { note: 'Mine' });
    server.edit('orders', 1, { title: 'Theirs' });
    server.remove('orders', 2);
    expect(await db.orders.refresh(1)).toMatchObject({ title: 'Theirs', note: 'Mine' });
    expect(await db.orders.refresh(2)).toBeUndefined();
    expect(await db.orders.pluck('id')).toEqual([1, 3]);
    expect(server.log).toEqual(['GET orders/1', 'GET orders/2', 'GET orders', 'GET orders/2']);
  });

  test('a reply that arrives after a newer acknowledgement does not replace it', async () => {
    const { server, db } = await shop();
    const held = server.holdReply('GET orders/1');
    const refreshed = db.orders.refresh(1);
    await held.arrived;
    await db.orders.update(1, { note: 'Mine' });
    await db.$sync.now();
    held.release();
    expect(await refreshed).toMatchObject({ note: 'Mine' });
  });

  test('of two whose replies cross, the newer stands', async () => {
    const { server, db } = await shop();
    const notes = notesShown(db);
    server.edit('orders', 1, { note: 'Older' });
    const held = server.holdReply('GET orders/1');
    const slow = db.orders.refresh(1);
    await held.arrived;
    server.edit('orders', 1, { note: 'Newer' });
    await db.orders.refresh(1);
    held.release();
    expect(await slow).toMatchObject({ note: 'Newer' });
    expect(notes).toEqual(['Newer']);
  });

  test('asks nothing about an unsent create, and keeps the record when the server fails', async () => {
    const { server, db } = await shop();
    const { id } = await db.orders.create({ title: 'New' });
    expect(await db.orders.refresh(id)).toMatchObject({ title: 'New' });
    expect(server.log).toEqual([]);
    server.answer('GET orders/1', { status: 500 });
    await expect(db.orders.refresh(1)).rejects.toMatchObject({ code: 'remote', key: 1 });
    server.answer('GET orders/1', { status: 200, body: server.get('orders', 2) });
    await expect(db.orders.refresh(1)).rejects.toThrow('is not that record');
    expect(await db.orders.get(1)).toMatchObject({ title: 'Order 1' });
  });
});

describe('ingest', () => {
  test('merges with unsent work as a pull would, and shows a clash as a conflict', async () => {
    const { server, db } = await shop();
    for (const id of [1, 2]) await db.orders.update(id, { note: 'Mine' });
    await db.orders.ingest([
      server.edit('orders', 1, { title: 'Theirs' }),
      server.edit('orders', 2, { note: 'Theirs' }),
    ]);
    expect(await db.orders.get(1)).toMatchObject({ title: 'Theirs', note: 'Mine' });
    expect(await soleProblem(db, 'conflict')).toMatchObject({ key: 2 });
  });

  test('messages out of order leave the newest, where a field orders versions', async () => {
    const { server, db } = await shop({ changedSince });
    const [older, newer] = ['Older', 'Newer'].map((note) => server.edit('orders', 1, { note }));
    await db.orders.ingest(newer);
    await db.orders.ingest(older);
    expect(await db.orders.get(1)).toMatchObject({ note: 'Newer' });
  });

  test('a late message does not bring back a deleted record', async () => {
    const { server, db } = await shop();
    const late = server.get('orders', 1);
    await db.orders.delete(1);
    await db.$sync.now();
    await db.orders.ingest(late);
    expect(await db.orders.get(1)).toBeUndefined();
  });

  test('a record that arrives during a listing is not taken for missing', async () => {
    const { server, db } = await shop();
    await during(db, server.holdReply('GET orders'), () =>
      db.orders.ingest(server.add('orders', { title: 'New' })),
    );
    expect(await db.orders.count()).toBe(4);
    expect(server.seen(/orders\//)).toEqual([]);
  });

  test('the echo of our own create, ahead of its reply, leaves one record', async () => {
    const { server, db } = await shop({ orders: 0 });
    const { id } = await db.orders.create({ title: 'New' });
    await during(db, server.holdReply('POST orders'), () => db.orders.ingest(server.get('orders', 1)));
    expect(await db.orders.all()).toMatchObject([{ id: 1, title: 'New' }]);
    expect(await db.orders.stateOf(id)).toEqual({ status: 'synced', stableKey: id });
  });

  test('one invalid record refuses them all', async () => {
    const { server, db } = await shop();
    const records = [server.edit('orders', 1, { note: 'Valid' }), server.edit('orders', 2, { title: 7 })];
    await expect(db.orders.ingest(records)).rejects.toMatchObject({ code: 'invalid', key: 2 });
    expect(await db.orders.pluck('note')).toEqual(['', '', '']);
    expect(db.$sync.status.problems).toBe(0);
  });
});

test("guarantee 8: a delete does not wait for a child whose server's version is invalid", async () => {
  const { server, db } = await shop();
  server.edit('orders', 1, { customerId: 1 });
  await db.$sync.now();
  await db.orders.update(1, { customerId: undefined });
  await db.customers.delete(1);
  server.edit('orders', 1, { title: 5 });
  expect(await db.$sync.now()).toMatchObject({ pending: 0, problems: 1 });
  expect(server.writes).toEqual(['DELETE customers/1']);
});
