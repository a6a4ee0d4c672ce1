import { describe, expect, test } from 'vitest';
import { changedSince, during, range, shop, soleProblem, until } from './support/shop.js';

const LAST_PAGE = /^GET orders\?.*offset=4/;

describe('a save made during a pull', () => {
  test('is sent before the pull ends, from any tab, and the later pages do not undo it', async () => {
    const { server, db, open } = await shop({ orders: 6, api: { pageSize: 2 } });
    const otherTab = await open();
    const phases = new Set();
    const result = await during(db, server.holdReply(LAST_PAGE), async () => {
      await until(() => db.$sync.status.progress);
      const stop = db.$sync.subscribe(({ progress }) => phases.add(progress.phase));
      await db.orders.update(5, { note: 'Mine' });
      await until(() => server.get('orders', 5).note === 'Mine');
      await otherTab.orders.delete(6);
      await otherTab.orders.create({ title: 'New' });
      await until(() => server.writes.length === 3 && db.$sync.status.pending === 0);
      stop();
    });
    expect(result).toMatchObject({ pushed: 3, pending: 0, problems: 0 });
    expect(await db.orders.pluck('id')).toEqual([1, 2, 3, 4, 5, 7]);
    expect([(await db.orders.get(5)).note, [...phases]]).toEqual(['Mine', ['pull']]);
  });

  test('does not overtake the work that was saved before the pull', async () => {
    const { server, db } = await shop();
    await db.orders.delete(1);
    await during(db, server.holdReply('GET orders'), async () => {
      await db.orders.create({ title: 'New' });
      await until(() => db.$sync.status.pending === 0);
    });
    expect(server.writes).toEqual(['DELETE orders/1', 'POST orders']);
  });

  test('loses no record whose page our own delete has shifted', async () => {
    const { server, db } = await shop({ orders: 6, api: { pageSize: 2 }, changedSince, synced: false });
    await during(db, server.holdRequest(LAST_PAGE), async () => {
      await until(() => db.orders.get(1));
      await db.orders.delete(1);
      await until(() => !server.get('orders', 1));
    });
    expect(await db.orders.pluck('id')).toEqual(range(2, 6));
  });

  test('causes no second listing where the total shows that nothing was skipped', async () => {
    const { server, db } = await shop({ orders: 6, api: { pageSize: 2 } });
    await during(db, server.holdRequest(LAST_PAGE), async () => {
      await db.orders.update(1, { note: 'Mine' });
      await until(() => db.$sync.status.pending === 0);
    });
    expect(server.seen('GET orders')).toHaveLength(3);
  });

  test('is not taken for an old lookalike that the first listing brings after its request was lost', async () => {
    const { server, db } = await shop({ orders: 5, api: { pageSize: 2 }, synced: false });
    server.add('orders', { title: 'Weekly', note: '', status: 'open', price: 100, discount: 0, lines: [] });
    server.drop('POST orders');
    await during(db, server.holdReply(LAST_PAGE), async () => {
      await db.orders.create({ title: 'Weekly' });
      await until(() => server.writes.length === 1);
    }).catch(() => {});
    await db.$sync.now();
    const problem = await soleProblem(db, 'uncertain');
    expect(problem.candidates).toMatchObject([{ id: 6 }]);
    await problem.retry();
    await db.$sync.now();
    expect(server.all('orders').filter(({ title }) => title === 'Weekly')).toHaveLength(2);
  });

  test('keeps a list that looks unchanged from hiding that somebody undid it', async () => {
    const { server, db } = await shop({ api: { etags: true }, synced: false });
    const original = server.get('orders', 1);
    await db.orders.refresh(1);
    await during(db, server.holdReply('GET orders'), async () => {
      await db.orders.update(1, { note: 'Mine' });
      await until(() => db.$sync.status.pending === 0);
    });
    server.edit('orders', 1, original, Date.parse(original.updatedAt));
    await db.$sync.now();
    expect((await db.orders.get(1)).note).toBe('');
  });

  test('loses no record if a create makes up the count that a delete has lowered', async () => {
    const { server, db } = await shop({ orders: 6, api: { pageSize: 2 }, changedSince, synced: false });
    server.now += 3_600_000;
    server.edit('orders', 1, {});
    await during(db, server.holdRequest(/^GET orders\?.*offset=2/), async () => {
      await until(() => db.orders.get(1));
      await db.orders.delete(1);
      await db.orders.create({ title: 'New' });
      await until(() => server.writes.length === 2 && db.$sync.status.pending === 0);
    });
    await db.$sync.now();
    expect(await db.orders.pluck('id')).toEqual(range(2, 7));
  });

  test('does not end a newest-first listing by making a page repeat', async () => {
    const { server, db } = await shop({ orders: 6, api: { pageSize: 2 }, changedSince, synced: false });
    const { all } = server;
    server.all = (model) => all.call(server, model).toReversed();
    server.now += 3_600_000;
    server.edit('orders', 6, {});
    await during(db, server.holdRequest(/^GET orders\?.*offset=2/), async () => {
      await until(() => db.orders.get(6));
      for (const title of ['N1', 'N2']) await db.orders.create({ title });
      await until(() => server.writes.length === 2 && db.$sync.status.pending === 0);
    });
    await db.$sync.now();
    expect(await db.orders.pluck('id')).toEqual(range(1, 8));
  });

  test('does not keep the pull from ending, however many follow it', async () => {
    const { server, db } = await shop({ orders: 40 });
    let next = 2;
    server.on(
      /^PATCH/,
      async (serve) => {
        if (next <= 40) await db.orders.update(next++, { note: 'x' });
        return serve();
      },
      Infinity,
    );
    await during(db, server.holdReply('GET orders'), async () => {
      await db.orders.update(1, { note: 'x' });
      await until(() => server.writes.length > 0);
    });
    expect(server.writes.length).toBeLessThan(15);
  });

  test("is not lost to onConflict when the pull shows the server's rewriting of the write before it", async () => {
    const rewrite = ({ note }) => (note ? { note: note.trim() } : {});
    const { server, db } = await shop({ api: { rewrite }, onConflict: 'theirs' });
    const [list, patch] = [server.holdRequest('GET orders'), server.holdReply('PATCH orders/1')];
    const round = db.$sync.now();
    await list.arrived;
    await db.orders.update(1, { note: 'Call ' });
    await patch.arrived;
    await db.orders.update(1, { note: 'Call Ada today' });
    list.release();
    await until(() => db.$sync.status.problems === 1);
    patch.release();
    await round;
    await db.$sync.now();
    expect(server.get('orders', 1).note).toBe('Call Ada today');
  });

  test('is not taken for an old record by matchOn either', async () => {
    const { server, db } = await shop({
      orders: 5,
      api: { pageSize: 2 },
      synced: false,
      resources: { orders: { matchOn: ['title'] } },
    });
    server.add('orders', {
      title: 'Weekly',
      note: 'last week',
      status: 'open',
      price: 100,
      discount: 0,
      lines: [],
    });
    server.drop('POST orders');
    await during(db, server.holdReply(/^GET orders\?.*offset=4/), async () => {
      await db.orders.create({ title: 'Weekly', note: 'this week' });
      await until(() => server.writes.length === 1);
    }).catch(() => {});
    await db.$sync.now();
    expect((await soleProblem(db, 'uncertain')).candidates).toMatchObject([{ note: 'last week' }]);
  });
});
