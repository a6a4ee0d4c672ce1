import { defineModel, rest } from 'haversack';
import { describe, expect, test } from 'vitest';
import * as z from 'zod';
import { openTestCache } from '../support/caches.js';
import { startServer } from './support/server.js';
import { range, until } from './support/shop.js';

const SETTLED = { pending: 0, problems: 0 };

/** Orders and lines, on a server that takes no line for a submitted order. */
async function desk(options = {}) {
  const server = await startServer();
  const { serve } = server;
  server.serve = (request) =>
    request.line === 'POST lines' && server.get('orders', request.body.orderId)?.status === 'submitted'
      ? { status: 422, body: { errors: { orderId: ['is submitted'] } } }
      : serve.call(server, request);
  const models = {
    orders: defineModel({
      schema: z.object({ id: z.int(), title: z.string(), status: z.enum(['open', 'submitted']) }),
    }),
    lines: defineModel({
      schema: z.object({ id: z.int(), orderId: z.int(), sku: z.string() }),
      relations: { order: { one: 'orders', field: 'orderId' } },
    }),
  };
  const remote = rest({ baseUrl: server.baseUrl, ...options });
  const db = await openTestCache({ name: crypto.randomUUID(), models, remote });
  await db.$sync.now();
  return { server, db };
}

describe('an order', () => {
  test('is not submitted before its line is tried, however many other lines wait', async () => {
    const { server, db } = await desk();
    server.add('orders', { title: 'Old', status: 'open' });
    await db.$sync.now();
    const { id } = await db.orders.create({ title: 'New', status: 'open' });
    for (const n of range(1, 8)) await db.lines.create({ orderId: 1, sku: `a${n}` });
    await db.lines.create({ orderId: id, sku: 'mine' });
    for (const n of range(1, 30)) await db.lines.create({ orderId: 1, sku: `b${n}` });
    await db.orders.update(id, { status: 'submitted' });
    // The line is planned while its order's create is under way.
    server.on('POST orders', (serve) => until(() => server.all('lines').length >= 8).then(serve));
    server.forgetRequests();
    const result = await db.$sync.now();
    const sent = server.requests.filter(({ method, body }) => method === 'PATCH' || body?.sku === 'mine');
    expect([sent.map(({ line }) => line), result]).toMatchObject([['POST lines', 'PATCH orders/2'], SETTLED]);
  });

  test('keeps its place before the line after a 503', async () => {
    const { server, db } = await desk();
    const { id } = await db.orders.create({ title: 'O', status: 'open' });
    await db.lines.create({ orderId: id, sku: 'tea' });
    await db.orders.update(id, { status: 'submitted' });
    server.answer('POST orders', { status: 503 });
    await db.$sync.now();
    expect(await db.$sync.now()).toMatchObject(SETTLED);
  });

  test('keeps it after a lost reply under an idempotency key', async () => {
    const { server, db } = await desk({ idempotencyHeader: 'Idempotency-Key' });
    const { id } = await db.orders.create({ title: 'O', status: 'open' });
    await db.lines.create({ orderId: id, sku: 'tea' });
    await db.orders.update(id, { status: 'submitted' });
    server.loseReply('POST orders');
    await db.$sync.now().catch(() => {});
    expect(await db.$sync.now()).toMatchObject(SETTLED);
  });

  test('is reopened, given a line and submitted again, though it ends as it began', async () => {
    const { server, db } = await desk();
    server.add('orders', { title: 'O', status: 'submitted' });
    await db.$sync.now();
    await db.orders.update(1, { status: 'open' });
    await db.lines.create({ orderId: 1, sku: 'tea' });
    await db.orders.update(1, { status: 'submitted' });
    expect(await db.$sync.now()).toMatchObject(SETTLED);
  });
});
