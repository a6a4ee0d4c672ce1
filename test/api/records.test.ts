import { expect, test } from 'vitest';
import { newCustomer, newOrder, startApi } from './client.js';

test('a create gets the next id, defaults and timestamps, whatever the client sent for them', async () => {
  const { send, get } = await startApi();
  const created = await send('POST', 'orders', {
    ...newOrder,
    id: -7,
    updatedAt: 'soon',
    deletedAt: newOrder.orderedAt,
  });

  expect(created.status).toBe(201);
  expect(created.body).toEqual({
    ...newOrder,
    id: 21,
    status: 'open',
    requiredOn: null,
    shippedAt: null,
    shipping: { ...newOrder.shipping, region: null },
    discountPercent: 0,
    freight: '0.00',
    notes: '',
    createdAt: expect.stringMatching(/^\d{4}-.+\.\d{3}Z$/),
    updatedAt: created.body.createdAt,
    deletedAt: null,
  });
  expect(await get(created.headers.get('Location') ?? '')).toMatchObject({
    body: created.body,
    etag: created.etag,
  });
});

test('a patch changes the fields that it names and no others', async () => {
  const { send, get } = await startApi();
  const before = (await get('orders/1')).body;
  const { body } = await send('PATCH', 'orders/1', { notes: 'Ring twice', shippedAt: null });

  expect(body).toEqual({ ...before, notes: 'Ring twice', shippedAt: null, updatedAt: body.updatedAt });
  expect(body.updatedAt > before.updatedAt).toBe(true);
});

test('a merge patch reaches inside the address, where a plain patch replaces it whole', async () => {
  const { send, get } = await startApi();
  const { shipping } = (await get('orders/1')).body;
  const patch = { shipping: { city: 'Nice', region: null } };

  expect((await send('PATCH', 'orders/1', patch)).status).toBe(422);
  const merged = await send('PATCH', 'orders/1', patch, { 'Content-Type': 'application/merge-patch+json' });
  expect(merged.body.shipping).toEqual({ ...shipping, city: 'Nice', region: null });
});

test('a put replaces the record, and accepts what a get returned', async () => {
  const { send, get } = await startApi();
  for (const path of ['orders/1', 'customers/1', 'products/1']) {
    const { body } = await get(path);
    expect((await send('PUT', path, body)).body).toEqual({ ...body, updatedAt: expect.any(String) });
  }
  expect((await send('PUT', 'orders/1', newOrder)).body).toMatchObject({
    id: 1,
    status: 'open',
    shippedAt: null,
  });
});

test('times, days, prices and awkward text come back with their meaning intact', async () => {
  const { send } = await startApi();
  const notes = `'); -- "$1" \\u0000 <b>é</b> 🧀\r\n`;
  const { body } = await send('POST', 'orders', {
    ...newOrder,
    orderedAt: '2026-03-01T00:30:00+02:00',
    requiredOn: '2026-03-29',
    freight: '7.5',
    items: [{ productId: 1, quantity: 1, unitPrice: '3.1' }],
    notes,
  });
  expect(body).toMatchObject({
    orderedAt: '2026-02-28T22:30:00.000Z',
    requiredOn: '2026-03-29',
    freight: '7.50',
    items: [{ unitPrice: '3.10' }],
    notes,
  });
});

test('a deleted record keeps its row, and is gone to every method', async () => {
  const { send, query } = await startApi();
  expect((await send('DELETE', 'orders/3')).status).toBe(204);

  for (const [method, body] of [['GET'], ['DELETE'], ['PATCH', {}], ['PUT', newOrder]] as const) {
    expect((await send(method, 'orders/3', body)).status).toBe(410);
  }
  expect(await query('SELECT id FROM orders WHERE deleted_at IS NOT NULL')).toEqual([{ id: 3 }]);
});

test('a customer or product stays while a live order refers to it, and cannot be ordered afterwards', async () => {
  const { send } = await startApi({ orders: 0 });
  const customer = (await send('POST', 'customers', newCustomer)).body;
  const order = { ...newOrder, customerId: customer.id };
  const { id } = (await send('POST', 'orders', order)).body;
  const deleteBoth = async () => [
    (await send('DELETE', `customers/${customer.id}`)).status,
    (await send('DELETE', 'products/1')).status,
  ];

  expect(await deleteBoth()).toEqual([409, 409]);
  await send('DELETE', `orders/${id}`);
  expect(await deleteBoth()).toEqual([204, 204]);
  expect((await send('POST', 'orders', order)).body.errors).toEqual([
    { pointer: '#/customerId', detail: `There is no customer ${customer.id}` },
    { pointer: '#/items/0/productId', detail: 'There is no product 1' },
  ]);
});

test('an unknown id, path or method is answered with problem details', async () => {
  const { send, get } = await startApi();
  for (const path of [
    'orders/999',
    'orders/-1',
    'orders/01',
    'orders/9999999999',
    'orders/1%00',
    'invoices',
  ]) {
    const reply = await get(path);
    expect(reply.headers.get('Content-Type')).toBe('application/problem+json');
    expect(reply).toMatchObject({
      status: 404,
      body: { type: 'about:blank', title: 'Not Found', status: 404 },
    });
  }
  const wrongMethod = await send('DELETE', 'orders');
  expect([wrongMethod.status, wrongMethod.headers.get('Allow')]).toEqual([405, 'GET, HEAD, POST']);
});
