import { describe, expect, test } from 'vitest';
import { changedSince, during, failingRound, range, shop, soleProblem, until } from './support/shop.js';

describe('a long pull', () => {
  const long = { api: { pageSize: 10 }, orders: 45, synced: false };
  const offsets = (server) => server.seen('GET orders').map(({ query }) => Number(query.offset ?? 0));

  async function closedAfterTwoPages(options = {}) {
    const { server, db, open } = await shop({ ...long, ...options });
    const held = server.holdRequest(/offset=20/);
    const round = failingRound(db, 'closed');
    await held.arrived;
    await until(async () => (await db.orders.count()) === 20);
    await db.$close();
    await round;
    server.forgetRequests();
    return { server, db: await open() };
  }

  test('shows rows as they arrive, and reports its progress', async () => {
    const { server, db } = await shop(long);
    await during(db, server.holdRequest(/offset=20/), async () => {
      await until(() => db.$sync.status.progress?.done === 21);
      expect(db.$sync.status).toMatchObject({ lastSyncedAt: null, progress: { phase: 'pull', total: 46 } });
      expect(await db.orders.count()).toBe(20);
    });
    expect(db.$sync.status.progress).toBeNull();
  });

  test('resumes after a reload, and takes nothing from the earlier pages for missing', async () => {
    const { server, db } = await closedAfterTwoPages();
    await db.$sync.now();
    expect(offsets(server)).toEqual([20, 30, 40]);
    expect(await db.orders.pluck('id')).toEqual(range(1, 45));
    expect(server.seen(/orders\//)).toEqual([]);
  });

  test('misses no change that was made to its earlier pages while the tab was closed', async () => {
    const { server, db } = await closedAfterTwoPages({ changedSince });
    server.edit('orders', 1, { note: 'Behind us' });
    server.now += 600_000;
    server.edit('orders', 45, { note: 'Ahead of us' });
    await db.$sync.now();
    await db.$sync.now();
    expect(await db.orders.get(1)).toMatchObject({ note: 'Behind us' });
  });

  test('starts again if the stored place has expired', async () => {
    const { server, db } = await closedAfterTwoPages();
    server.answer(/offset=20/, { status: 400 });
    await db.$sync.now();
    expect(offsets(server)).toEqual([20, 0, 10, 20, 30, 40]);
  });

  test('ends at a repeated page, though the links go on', async () => {
    const { server, db } = await shop({ synced: false });
    const link = () => `<?offset=${server.requests.length}>; rel="next"`;
    server.on(
      'GET orders',
      () => ({ status: 200, body: server.all('orders'), headers: { link: link() } }),
      50,
    );
    await db.$sync.now();
    expect(offsets(server)).toHaveLength(2);
  });
});

describe('detail: the list holds summaries without lines', () => {
  const summaries = { api: { summaries: true }, resources: { orders: { detail: true } } };

  test('only new and changed records are read, and a summary never replaces one', async () => {
    const { server, db } = await shop(summaries);
    server.edit('orders', 2, { lines: [{ sku: 'rye', quantity: 9 }] });
    expect(await db.$sync.now()).toMatchObject({ pulled: 1 });
    expect(server.seen(/orders\//)).toMatchObject([{ id: '2' }]);
    expect((await db.orders.all()).map(({ lines }) => lines.length)).toEqual([2, 1, 2]);
  });

  test('an unsent edit of a line merges with the whole record', async () => {
    const { server, db } = await shop(summaries);
    await db.orders.update(1, (order) => void order.lines[0].quantity++);
    server.edit('orders', 1, { note: 'Theirs' });
    expect(await db.$sync.now()).toMatchObject({ pushed: 1, problems: 0 });
    expect(server.get('orders', 1)).toMatchObject({
      note: 'Theirs',
      lines: [{ quantity: 2 }, { quantity: 1 }],
    });
  });

  test('a lost create is recognised by its lines', async () => {
    const { server, db } = await shop(summaries);
    await db.orders.create({ title: 'New', lines: [{ sku: 'rye', quantity: 1 }] });
    server.loseReply('POST orders');
    await failingRound(db, 'offline');
    expect(await db.$sync.now()).toMatchObject({ pending: 0, problems: 0 });
  });

  test('a detail that fails holds back the cursor, but no other record', async () => {
    const { server, db } = await shop({ ...summaries, changedSince });
    server.edit('orders', 1, { note: 'Early' });
    server.now += 600_000;
    server.edit('orders', 2, { note: 'Late' });
    server.answer('GET orders/1', { status: 500 });
    await failingRound(db, 'remote');
    expect(await db.orders.pluck('note')).toEqual(['', 'Late', '']);
    await db.$sync.now();
    expect(await db.orders.pluck('note')).toEqual(['Early', 'Late', '']);
  });

  test('a change that no summary shows is found by now({ full: true })', async () => {
    const { server, db } = await shop(summaries);
    server.edit('orders', 1, { lines: [] }, Date.parse(server.get('orders', 1).updatedAt));
    expect(await db.$sync.now()).toMatchObject({ pulled: 0 });
    expect(await db.$sync.now({ full: true })).toMatchObject({ pulled: 1 });
  });
});

describe('a 304 to a conditional list', () => {
  test('changes nothing, removes nothing and counts as a pull', async () => {
    const { server, db } = await shop({ api: { etags: true } });
    for (const _ of [1, 2]) expect(await db.$sync.now()).toMatchObject({ pulled: 0 });
    expect(server.requests.map(({ status }) => status)).toEqual([304, 304, 304, 304]);
    server.remove('orders', 1);
    await db.$sync.now();
    expect(await db.orders.pluck('id')).toEqual([2, 3]);
  });

  test.each([
    ['our create', (_, db) => db.orders.create({ title: 'New' }).then(() => db.$sync.now())],
    ['an ingested record', (server, db) => db.orders.ingest(server.add('orders', { title: 'New' }))],
    ['a refreshed record', (server, db) => db.orders.refresh(server.add('orders', { title: 'New' }).id)],
  ])('does not hide that %s was deleted, which left the list as it was', async (_, add) => {
    const { server, db } = await shop({ api: { etags: true } });
    await add(server, db);
    server.remove('orders', 4);
    await db.$sync.now();
    expect(await db.orders.pluck('id')).toEqual([1, 2, 3]);
  });
});

describe('pull: false', () => {
  const unlisted = { resources: { orders: { pull: false } } };

  test('the model is filled by refresh and ingest alone, and is still written', async () => {
    const { server, db } = await shop(unlisted);
    await db.orders.refresh(1);
    await db.orders.ingest(server.get('orders', 2));
    await db.orders.update(1, { note: 'Mine' });
    await db.orders.create({ title: 'New' });
    expect(await db.$sync.now({ full: true })).toMatchObject({ pushed: 2 });
    expect(await db.orders.pluck('id')).toEqual([1, 2, 4]);
    expect(server.seen('GET orders')).toEqual([]);
  });

  test('a lost create is uncertain, until the record is fetched', async () => {
    const { server, db } = await shop(unlisted);
    const { id } = await db.orders.create({ title: 'New' });
    server.loseReply('POST orders');
    await failingRound(db, 'offline');
    await db.$sync.now();
    await soleProblem(db, 'uncertain');
    await db.orders.refresh(4);
    expect(await db.$sync.now()).toMatchObject({ problems: 0 });
    expect(await db.orders.get(id)).toMatchObject({ id: 4 });
  });
});

test('a readOnly model is pulled, and refuses every write', async () => {
  const { db } = await shop({ resources: { orders: { readOnly: true } } });
  const writes = [
    db.orders.create({ title: 'New' }),
    db.orders.update(1, { note: 'Mine' }),
    db.orders.delete(2),
  ];
  expect(await Promise.allSettled(writes)).toMatchObject(Array(3).fill({ reason: { code: 'read-only' } }));
  expect([await db.orders.count(), db.$sync.status.pending]).toEqual([3, 0]);
});
