import { describe, expect, test } from 'vitest';
import { changedSince, failingRound, shop, soleProblem } from './support/shop.js';

describe('guarantee 10: absence is proved before anything is removed', () => {
  test.each([
    ['fails', 'GET orders', { status: 500 }],
    ['is not found', 'GET orders', { status: 404 }],
    ['is a web page', 'GET orders', { status: 200, raw: '<html></html>' }],
    ['is cut short', 'GET orders', { status: 200, raw: '[{"id":2' }],
    ['is no list', 'GET orders', { status: 200, body: { error: 'Oops' } }],
    ['fails on its second page', 'GET orders?offset=2', { status: 500 }],
  ])('a listing that %s removes nothing', async (_, line, reply) => {
    const { server, db } = await shop({ api: { pageSize: 2 }, orders: 5 });
    server.remove('orders', 1);
    server.answer(line, reply);
    await expect(db.$sync.now()).rejects.toMatchObject({ model: 'orders' });
    expect(await db.orders.count()).toBe(5);
    expect(server.seen(/orders\//)).toEqual([]);
  });

  test('a record that a capped list leaves out stays, as its own GET shows it', async () => {
    const { server, db } = await shop();
    server.edit('orders', 3, { note: 'Theirs' });
    server.answer('GET orders', { status: 200, body: [] });
    await db.$sync.now();
    expect(await db.orders.pluck('note')).toEqual(['', '', 'Theirs']);
  });

  test('a record that shifts between two pages stays', async () => {
    const { server, db } = await shop({ api: { pageSize: 2 }, orders: 5 });
    server.on('GET orders?offset=2', (serve) => {
      server.remove('orders', 1);
      return serve();
    });
    await db.$sync.now();
    expect(server.seen(/orders\//)).toMatchObject([{ id: '3' }]);
    await db.$sync.now();
    expect(await db.orders.pluck('id')).toEqual([2, 3, 4, 5]);
  });

  test.each([
    [404, 2],
    [410, 2],
    [403, 2],
    [400, 3],
    [500, 3],
  ])('a missing record whose GET answers %i leaves %i of 3', async (status, left) => {
    const { server, db } = await shop();
    server.remove('orders', 1);
    server.answer('GET orders/1', { status });
    await (status === 500 ? failingRound(db, 'remote') : db.$sync.now());
    expect(await db.orders.count()).toBe(left);
  });

  test.each([
    ['with', (order) => order.status === 'open', [2, 3]],
    ['without', undefined, [1, 2, 3]],
  ])('%s inScope, a record that leaves the filter with unsent work stays', async (_, inScope, ids) => {
    const { server, db } = await shop({ resources: { orders: { params: { status: 'open' }, inScope } } });
    for (const id of [1, 2]) server.edit('orders', id, { status: 'shipped' });
    await db.orders.update(2, { note: 'Unsent' });
    server.answer('PATCH orders/2', { status: 503 });
    await db.$sync.now();
    expect(await db.orders.pluck('id')).toEqual(ids);
    expect(await db.orders.get(2)).toMatchObject({ status: 'shipped', note: 'Unsent' });

    await db.$sync.now();
    expect(server.get('orders', 2).note).toBe('Unsent');
  });

  test('deletedWhen shows a soft delete to an incremental pull, and to unsent work as a conflict', async () => {
    const deletedWhen = (dto) => dto.deleted === true;
    const { server, db } = await shop({ api: { softDeletes: true }, changedSince, deletedWhen });
    await db.orders.update(2, { note: 'Mine' });
    for (const id of [1, 2]) server.remove('orders', id);
    await db.$sync.now();
    expect(await db.orders.pluck('id')).toEqual([2, 3]);
    expect(await soleProblem(db, 'conflict')).toMatchObject({ key: 2, theirs: undefined });
    expect(server.seen(/orders\//)).toEqual([]);

    server.edit('orders', 1, { deleted: false });
    await db.$sync.now();
    expect(await db.orders.pluck('id'), 'a restored record comes back').toEqual([1, 2, 3]);
  });
});

test('guarantee 10: a list whose empty pages link on for ever is given up, and removes nothing', async () => {
  const { server, db } = await shop();
  let page = 0;
  const endless = () => ({ status: 200, body: [], headers: { link: `<?page=${++page}>; rel="next"` } });
  const recover = server.on(/^GET orders(\?|$)/, endless, 300);
  await expect(db.$sync.now()).rejects.toThrow('100 pages in a row');
  expect([page, await db.orders.count()]).toEqual([100, 3]);
  recover();
  server.edit('orders', 1, { note: 'Changed' });
  await db.$sync.now();
  expect(await db.orders.get(1)).toMatchObject({ note: 'Changed' });
});
