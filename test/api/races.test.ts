import { expect, test } from 'vitest';
import { idsOf, newCustomer, newOrder, range } from './client.js';
import { startInstances } from './instances.js';

test('instances that start together on an empty database seed it once', async () => {
  for (const instance of await startInstances(4)) {
    expect(idsOf(await instance.listAll('orders'))).toEqual(range(1, 20));
  }
});

test('of twelve writes with one If-Match, across two instances, exactly one lands', async () => {
  const instances = await startInstances(2);
  for (const path of range(1, 5).map((id) => `orders/${id}`)) {
    const { etag } = await instances[0].get(path);
    const replies = await Promise.all(
      range(1, 12).map((n) =>
        instances[n % 2].send('PATCH', path, { notes: `writer ${n}` }, { 'If-Match': etag }),
      ),
    );
    expect(replies.map(({ status }) => status).sort()).toEqual([200, ...Array(11).fill(412)]);
    expect((await instances[1].get(path)).body).toEqual(replies.find(({ status }) => status === 200)?.body);
  }
});

test('twelve creates with one Idempotency-Key, across two instances, make one order', async () => {
  const instances = await startInstances(2);
  const replies = await Promise.all(
    range(1, 12).map((n) => instances[n % 2].send('POST', 'orders', newOrder, { 'Idempotency-Key': 'once' })),
  );
  expect(replies.map(({ status, body }) => [status, body.id])).toEqual(Array(12).fill([201, 21]));
  expect(await instances[0].listAll('orders')).toHaveLength(21);
});

test('simultaneous patches to different fields all survive, each with an ETag of its own', async () => {
  const instances = await startInstances(2);
  const fields = { notes: 'raced', freight: '1.23', discountPercent: 42, requiredOn: '2030-01-01' };
  for (const path of range(1, 5).map((id) => `orders/${id}`)) {
    const replies = await Promise.all(
      Object.entries(fields).map(([name, value], n) =>
        instances[n % 2].send('PATCH', path, { [name]: value }),
      ),
    );
    expect((await instances[0].get(path)).body).toMatchObject(fields);
    expect(new Set(replies.map(({ etag }) => etag)).size).toBe(4);
  }
});

test('when an order races the deletion of its customer, exactly one of them succeeds', async () => {
  const [left, right] = await startInstances(2);
  for (const _ of range(1, 25)) {
    const { id } = (await left.send('POST', 'customers', newCustomer)).body;
    const [order, deletion] = await Promise.all([
      left.send('POST', 'orders', { ...newOrder, customerId: id }),
      right.send('DELETE', `customers/${id}`),
    ]);
    expect(['201 409', '422 204']).toContain(`${order.status} ${deletion.status}`);
  }
});
