import { expect, test } from 'vitest';
import { idsOf, newOrder, range, startApi } from './client.js';

test('next links lead through every live record once, and the last page has none', async () => {
  const { get, listAll } = await startApi();
  expect(idsOf(await listAll('orders?limit=7'))).toEqual(range(1, 20));
  expect((await get('orders?limit=7')).headers.get('X-Total-Count')).toBe('20');
  expect((await get('orders?limit=20')).next).toBeUndefined();
});

test('a page holds 500 records unless asked, and 1,000 at most', async () => {
  const { get } = await startApi({ orders: 1001 });
  expect((await get('orders')).body).toHaveLength(500);
  expect((await get('orders?limit=5000')).body).toHaveLength(1000);
});

test('a delete during a listing shifts no other record out of it', async () => {
  const { send, get, listAll } = await startApi();
  const first = await get('orders?limit=5');
  await send('DELETE', 'orders/2');
  await send('DELETE', 'orders/9');
  expect(idsOf(await listAll(first.next))).toEqual([6, 7, 8, ...range(10, 20)]);
});

test('updatedSince lists changes and tombstones from that very moment on, oldest first', async () => {
  const { send, listAll, query } = await startApi();
  const { updatedAt } = (await send('PATCH', 'orders/9', { notes: 'changed' })).body;
  await send('DELETE', 'orders/4');
  // Two writes can fall in one millisecond, and would then be listed by id.
  await query("UPDATE orders SET updated_at = updated_at + interval '1 second' WHERE id = 4");

  expect(await listAll(`orders?limit=1&updatedSince=${updatedAt}`)).toMatchObject([
    { id: 9, deletedAt: null },
    { id: 4, deletedAt: expect.any(String) },
  ]);
  expect(idsOf(await listAll('orders'))).not.toContain(4);
});

test('more rows than fit on a page can share one timestamp', async () => {
  const { listAll, query } = await startApi();
  await query("UPDATE orders SET updated_at = '2026-03-01T10:00:00Z'");
  expect(idsOf(await listAll('orders?limit=3&updatedSince=2026-03-01T12:00:00%2B02:00'))).toEqual(
    range(1, 20),
  );
  expect(await listAll('orders?updatedSince=2026-03-01T10:00:00.001Z')).toEqual([]);
});

test('a record changed behind the cursor comes round again in the same listing of changes', async () => {
  const { send, get, listAll } = await startApi();
  const first = await get('orders?limit=5&updatedSince=1970-01-01T00:00:00Z');
  const { body } = await send('PATCH', `orders/${first.body[0].id}`, { notes: 'late' });
  expect((await listAll(first.next)).at(-1)).toEqual(body);
});

test('an unchanged page is a 304 that still tells of a new next page', async () => {
  const { send, get } = await startApi();
  const page = await get('orders?limit=20');
  expect(page.headers.get('Cache-Control')).toBe('private, no-cache');
  await send('POST', 'orders', newOrder);

  const again = await get('orders?limit=20', { 'If-None-Match': page.etag });
  expect(again).toMatchObject({ status: 304, next: expect.stringContaining('after=') });
  await send('PATCH', 'orders/1', { notes: 'changed' });
  expect((await get('orders?limit=20', { 'If-None-Match': page.etag })).status).toBe(200);
});

test.each([
  ['limit=0', 'limit'],
  ['limit=ten', 'limit'],
  ['updatedSince=yesterday', 'updatedSince'],
  ['updatedSince=2026-03-01T10:00:00', 'with a zone'],
  ['after=3', 'after'],
  ['status=open', 'does not take status'],
])('the query %s is refused by name', async (query, reason) => {
  const { get } = await startApi();
  expect(await get(`orders?${query}`)).toMatchObject({
    status: 400,
    body: { detail: expect.stringContaining(reason) },
  });
});
