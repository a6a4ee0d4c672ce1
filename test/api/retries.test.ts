import { expect, onTestFinished, test, vi } from 'vitest';
import { newOrder, startApi } from './client.js';

const key = { 'Idempotency-Key': 'attempt-1' };

test('a stale or weak If-Match stops every kind of write', async () => {
  const { send, get } = await startApi();
  const stale = (await get('orders/1')).etag;
  const current = await send('PATCH', 'orders/1', { notes: 'first' }, { 'If-Match': stale });

  for (const tag of [stale, `W/${current.etag}`]) {
    for (const [method, body] of [['PATCH', {}], ['PUT', newOrder], ['DELETE']] as const) {
      expect((await send(method, 'orders/1', body, { 'If-Match': tag })).status).toBe(412);
    }
  }
  expect((await get('orders/1')).body).toEqual(current.body);
  expect((await send('PATCH', 'orders/1', {}, { 'If-Match': `${stale}, ${current.etag}` })).status).toBe(200);
  expect((await send('DELETE', 'orders/1', undefined, { 'If-Match': '*' })).status).toBe(204);
});

test('a write gets a new ETag even when the clock has been set back', async () => {
  const { send, query } = await startApi();
  await query("UPDATE orders SET updated_at = '2900-01-01T00:00:00Z' WHERE id = 1");
  expect((await send('PATCH', 'orders/1', {})).body.updatedAt).toBe('2900-01-01T00:00:00.001Z');
});

test('a repeated create gets its first reply again, even after an edit and a restart', async () => {
  const { send, listAll, restart } = await startApi();
  const first = await send('POST', 'orders', newOrder, key);
  await send('PATCH', 'orders/21', { notes: 'since edited' });
  await restart();

  const second = await send('POST', 'orders', newOrder, key);
  expect(second).toMatchObject({ status: 201, body: first.body, etag: first.etag });
  expect(second.headers.get('Location')).toBe('/api/orders/21');
  expect(second.headers.get('Idempotent-Replayed')).toBe('true');
  expect(await listAll('orders')).toHaveLength(21);
});

test.each([
  ['PATCH', { notes: 'once' }, 200],
  ['DELETE', undefined, 204],
])('a repeated %s is replayed although its If-Match is stale by then', async (method, body, status) => {
  const { send, get } = await startApi();
  const headers = { ...key, 'If-Match': (await get('orders/1')).etag };
  const first = await send(method, 'orders/1', body, headers);
  expect(await send(method, 'orders/1', body, headers)).toMatchObject({ status, body: first.body });
});

test('a key is refused for a different request, but not used up by a refused one', async () => {
  const { send } = await startApi();
  expect((await send('POST', 'orders', { ...newOrder, customerId: 999 }, key)).status).toBe(422);
  expect((await send('POST', 'orders', newOrder, key)).status).toBe(201);

  const reused = await send('POST', 'orders', { ...newOrder, notes: 'another' }, key);
  expect(reused).toMatchObject({
    status: 422,
    body: { detail: expect.stringContaining('different request') },
  });
  expect((await send('POST', 'orders', newOrder, { 'Idempotency-Key': 'k'.repeat(256) })).status).toBe(400);
});

test('a write is rolled back when its reply cannot be stored, and the cause stays in the log', async () => {
  const { send, listAll, query } = await startApi();
  const log = vi.spyOn(console, 'error').mockImplementation(() => {});
  onTestFinished(() => log.mockRestore());
  await query('ALTER TABLE idempotency_keys ADD CONSTRAINT disk_full CHECK (reply IS NULL)');

  const reply = await send('POST', 'orders', newOrder, key);
  expect(reply.status).toBe(500);
  expect(JSON.stringify(reply.body)).not.toContain('disk_full');
  expect(String(log.mock.calls[0])).toContain('disk_full');
  expect(await listAll('orders')).toHaveLength(20);
});

test('a key is remembered for seven days', async () => {
  const { send, query } = await startApi();
  const createAfter = async (age: string) => {
    await query('UPDATE idempotency_keys SET created_at = now() - $1::text::interval', [age]);
    return (await send('POST', 'orders', newOrder, key)).body.id;
  };
  expect([await createAfter('0'), await createAfter('167 hours'), await createAfter('170 hours')]).toEqual([
    21, 21, 22,
  ]);
});
