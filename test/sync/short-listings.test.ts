import { paging } from 'haversack';
import { expect, test } from 'vitest';
import * as z from 'zod';
import { notes, warnings } from './support/plain.js';
import { changedSince, range, shop } from './support/shop.js';

const total = { 'x-total-count': '6' };
const unwrap = { list: (body) => body.data ?? body };

test.each([
  [
    'has no link though its total is higher',
    {},
    (all) => ({ body: all.slice(0, 2), headers: total }),
    'ends after 2 of 6',
  ],
  [
    'counts pages from 0',
    { paging: paging.page() },
    (all, { page }) => ({ body: all.slice(page * 2, page * 2 + 2), headers: total }),
    'ends after 4 of 6',
  ],
  [
    'has a next link in its body',
    { unwrap },
    (all) => ({ body: { data: all.slice(0, 2), links: { next: '?page=2' } } }),
    'points to more',
  ],
  [
    'has another next link than nextUrl() reads',
    { unwrap, paging: paging.nextUrl() },
    (all) => ({
      body: { data: all.slice(0, 2), links: { next: '?page=2' } },
      headers: { link: '</docs>; rel="describedby"' },
    }),
    'points to more',
  ],
  [
    'states its total in Content-Range',
    {},
    (all) => ({ body: all.slice(0, 2), headers: { 'content-range': 'items 0-1/6' } }),
    'ends after 2 of 6',
  ],
  [
    'counts its pages',
    { unwrap },
    (all) => ({ body: { data: all.slice(0, 2), page: 1, pages: 3 } }),
    'points to more',
  ],
  [
    'says has_more',
    { unwrap },
    (all) => ({ body: { data: all.slice(0, 2), has_more: true } }),
    'points to more',
  ],
  [
    'ignores the offset',
    { paging: paging.offset({ size: 2 }) },
    (all) => ({ body: all.slice(0, 2) }),
    'same page again',
  ],
  [
    'ignores the page, under a total',
    { paging: paging.page() },
    (all) => ({ body: all.slice(0, 2), headers: total }),
    'same page again',
  ],
])('a list that %s is incomplete', async (_, options, answer, reason) => {
  const said = warnings();
  const { server, db } = await shop({
    orders: 6,
    synced: false,
    resources: { orders: { ...options, changedSince } },
  });
  await db.orders.ingest({ ...server.get('orders', 6), id: 99 });
  server.on(
    'GET orders',
    (_, { query }) => ({ status: 200, ...answer(server.all('orders'), query) }),
    Infinity,
  );
  for (const _ of range(1, 2))
    await expect(db.$sync.now()).rejects.toMatchObject({
      code: 'remote',
      message: expect.stringContaining(reason),
    });

  expect(said).toEqual([expect.stringContaining('`paging`')]);
  expect(db.$sync.status.lastSyncedAt).toBeNull();
  expect(await db.orders.get(99)).toBeDefined();
  expect(server.seen(/since=|orders\//)).toEqual([]);
});

test.each([
  ['is added behind the reader', (server) => server.add('orders', { title: 'New' })],
  ['is deleted ahead of it', (server) => server.remove('orders', 1)],
  [
    'comes while another goes',
    (server) => [server.remove('orders', 1), server.add('orders', { id: 7, title: 'New' })],
  ],
])('a record that %s is no sign of that', async (_, change) => {
  const said = warnings();
  const { server, db } = await shop({ orders: 6, synced: false });
  // Newest first and paged by key, so a new record is never reached.
  const page = (_, { query: { below = Infinity } }) => {
    if (Number(below) === 5 && server.seen('GET orders').length === 2) change(server);
    const all = server.all('orders').sort((a, b) => b.id - a.id);
    const rest = all.filter(({ id }) => id < below);
    const link = rest.length > 2 && { link: `<?below=${rest[1].id}>; rel="next"` };
    return { status: 200, body: rest.slice(0, 2), headers: { 'x-total-count': String(all.length), ...link } };
  };
  server.on('GET orders', page, Infinity);
  await db.$sync.now();
  expect(said).toEqual([]);
});

test('changedSince does not replace a parameter of params, unless its value holds that one', async () => {
  const said = warnings();
  const filters = async (param) => {
    const { server, db } = await shop({
      resources: { orders: { params: { filter: 'mine' }, changedSince: { field: 'updatedAt', param } } },
    });
    await db.$sync.now();
    return server.seen('GET orders').map(({ query }) => query.filter);
  };
  expect(await filters(() => ({ filter: 'mine and recent' }))).toEqual(['mine and recent']);
  expect(said).toEqual([]);
  expect(await filters(() => ({ filter: 'recent' }))).toEqual(['mine']);
  expect(said).toEqual([expect.stringContaining('would replace "filter"')]);
});

test('records that unwrap.list drops are not missed against the total', async () => {
  const { db } = await shop({ resources: { orders: { unwrap: { list: (body) => body.slice(1) } } } });
  expect(await db.orders.pluck('id')).toEqual([2, 3]);
});

test('records that `unwrap.list` drops from an envelope, on any page, are no shortfall', async () => {
  const unwrap = { list: (body) => body.results.filter(({ text }) => text !== 'hidden') };
  const records = ['hidden', 'b', 'c'].map((text) => ({ text }));
  const inEnvelope = (serve) => {
    const reply = serve();
    return { ...reply, body: { results: reply.body } };
  };
  const prepare = (server) => server.on('GET notes', inEnvelope, Infinity);
  const { db } = await notes({ text: z.string() }, records, { api: { pageSize: 2 }, unwrap, prepare });
  expect([await db.notes.pluck('text'), db.$sync.status.error]).toEqual([['b', 'c'], null]);
});
