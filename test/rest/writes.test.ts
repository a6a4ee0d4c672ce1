import { describe, expect, test } from 'vitest';
import { api, connect, failureOf, outline, serve, signal } from './harness.js';

const ok = { json: { id: 1, status: 'shipped' }, headers: { etag: '"b"' } };
const versioned = { concurrency: { versionField: 'version' } };
const edit = {
  base: { id: 1, note: 'x', kept: 1, shipping: { city: 'Reims', zip: '51', street: 'a' }, tags: [1] },
  dto: { id: 1, kept: 1, shipping: { city: 'Lyon', street: 'a' }, tags: [1, 2] },
  fields: ['note', 'shipping', 'tags'],
};

describe('requests', () => {
  test('by default carry no header that a CORS preflight might refuse', async () => {
    const orders = await api(ok);
    expect(await orders.create()).toEqual({ kind: 'done', status: 200, record: ok.json, etag: '"b"' });
    await orders.update({ etag: '"a"' });
    await orders.remove({ etag: '"a"' });
    expect(orders.requests.map(({ method, url, json }) => [method, url, json])).toEqual([
      ['POST', '/api/orders', { status: 'open' }],
      ['PATCH', '/api/orders/1', { status: 'shipped' }],
      ['DELETE', '/api/orders/1', undefined],
    ]);
    for (const { headers } of orders.requests) {
      expect(headers.accept).toBe('application/json');
      expect(Object.keys(headers).filter((name) => /^if-|idem/.test(name))).toEqual([]);
    }
  });

  test.each([
    ['patch', 'PATCH', 'json', { note: null, shipping: edit.dto.shipping, tags: [1, 2] }],
    [
      'merge-patch',
      'PATCH',
      'merge-patch+json',
      { note: null, shipping: { city: 'Lyon', zip: null }, tags: [1, 2] },
    ],
    ['put', 'PUT', 'json', edit.dto],
  ])("update: '%s'", async (update, method, type, json) => {
    const orders = await api(ok, { update });
    await orders.update(edit);
    expect(orders.requests[0]).toMatchObject({ method, headers: { 'content-type': `application/${type}` } });
    expect(orders.requests[0].json).toEqual(json);
  });

  test('a merge patch repeats whole a field that equals the base', async () => {
    const orders = await api(ok, { update: 'merge-patch' });
    await orders.update({ ...edit, dto: edit.base, fields: ['shipping'] });
    expect(orders.requests[0].json).toEqual({ shipping: edit.base.shipping });
  });

  test('a field named __proto__ is sent', async () => {
    const orders = await api(ok);
    await orders.update({ dto: JSON.parse('{"__proto__":{"a":1}}'), fields: ['__proto__'] });
    expect(JSON.stringify(orders.requests[0].json)).toBe('{"__proto__":{"a":1}}');
  });

  test("'etag' sends If-Match", async () => {
    const orders = await api(ok, { concurrency: 'etag' });
    await orders.update({ etag: 'W/"a"' });
    await orders.remove({ etag: '"b"' });
    expect(orders.requests.map(({ headers }) => headers['if-match'])).toEqual(['W/"a"', '"b"']);
  });

  test("versionField sends the base's version", async () => {
    const orders = await api(ok, versioned);
    await orders.update({ dto: { status: 'shipped', version: 9 } });
    await orders.remove();
    expect(orders.requests[0].json).toEqual({ status: 'shipped', version: 3 });
    expect(orders.requests[1].url).toBe('/api/orders/1?version=3');
  });

  test('a create carries its idempotency key', async () => {
    const orders = await api(ok, { idempotencyHeader: 'Idempotency-Key' });
    await orders.create({ idempotencyKey: 'k1' });
    expect(orders.requests[0].headers['idempotency-key']).toBe('k1');
  });

  test('`request` has the last word, and keeps the headers it does not name', async () => {
    const orders = await api(ok, {
      concurrency: 'etag',
      wrap: (order) => ({ order }),
      request: ({ op, key, dto, base }, { url, body }) => ({
        method: 'POST',
        url: `${url}/${op}`,
        headers: { 'Content-Type': 'application/vnd.api+json' },
        body: { ...body, about: [key, base.status, dto.status] },
      }),
    });
    await orders.update({ etag: '"a"' });
    expect(orders.requests[0]).toMatchObject({
      method: 'POST',
      url: '/api/orders/1/update',
      headers: { 'if-match': '"a"', 'content-type': 'application/vnd.api+json' },
      json: { order: { status: 'shipped' }, about: [1, 'open', 'shipped'] },
    });
  });

  test('a stored request holds no credentials or host, and gets those of the day it is sent', async () => {
    const [then, now] = [await serve(ok), await serve(ok)];
    const endpoint = ({ origin }, authorization) =>
      connect({ baseUrl: origin, headers: { authorization } }).endpoint;
    const stored = endpoint(then, 'old').prepare({ op: 'create', dto: { a: 1 }, fields: [] });
    expect(stored).toStrictEqual({
      op: 'create',
      method: 'POST',
      url: 'orders',
      headers: { 'content-type': 'application/json' },
      body: { a: 1 },
    });
    await endpoint(now, 'new').send(stored, signal);
    expect(now.requests[0].headers.authorization).toBe('new');
  });
});

describe('outcomes', () => {
  test.each([
    [400, 'refused', 'refused', 'refused'],
    [403, 'refused', 'refused', 'refused'],
    [404, 'refused', 'stale', 'done'],
    [409, 'refused', 'refused', 'refused'],
    [410, 'refused', 'stale', 'done'],
    [412, 'refused', 'stale', 'stale'],
    [422, 'refused', 'refused', 'refused'],
  ])('%i: a create is %s, an update %s, a delete %s', async (status, ...kinds) => {
    const { create, update, remove } = await api(({ method }) =>
      method === 'GET' ? { json: [] } : { status },
    );
    expect([await create(), await update(), await remove()].map(({ kind }) => kind)).toEqual(kinds);
  });

  test('a reply on which unwrap.one throws confirms with a doubt, which a read has to settle', async () => {
    const { create, update, remove } = await api(
      { json: { ok: true } },
      { unwrap: { one: (body) => body.data.order } },
    );
    for (const write of [create, update, remove])
      expect(await write()).toMatchObject({ kind: 'done', refusal: { status: 200, body: { ok: true } } });
  });

  test('409 is stale under versionField', async () => {
    const { create, update, remove } = await api({ status: 409 }, versioned);
    expect([await create(), await update(), await remove()].map(({ kind }) => kind)).toEqual([
      'refused',
      'stale',
      'stale',
    ]);
  });

  test.each([
    [408, false],
    [425, false],
    [429, false],
    [503, false],
    [500, true],
    [502, true],
    [504, true],
    [304, true],
  ])('%i settles nothing, is not retried here, and may have arrived: %s', async (status, mayHaveArrived) => {
    const orders = await api({ status, headers: { 'retry-after': '2.0' } });
    const error = await failureOf(orders.remove());
    expect(error).toMatchObject({ code: 'remote', status, mayHaveArrived, retryAfterMs: 2000 });
    expect(orders.requests).toHaveLength(1);
  });

  test.each([[{ status: 204 }], [{ json: null }], [{ json: true }], [{ json: { ok: true } }]])(
    'a reply with no record still confirms: %j',
    async (reply) => {
      const { create, update, remove } = await api(reply);
      for (const write of [create, update, remove])
        expect(await write()).toEqual({ kind: 'done', status: reply.status ?? 200 });
    },
  );

  test.each([
    ['http://internal:8080/v2/orders/42', 'integer', 42],
    ['/api/orders/42/?x=1', 'string', '42'],
    ['orders/a%2Fb%20c', 'string', 'a/b c'],
    ['/api/orders/9007199254740993', 'integer', undefined],
    ['/api/orders/abc', 'integer', undefined],
    ['/api/orders/%E0', 'string', undefined],
    ['/api/jobs/17', 'integer', undefined],
    ['/api/orders/17/status', 'integer', undefined],
    ['/api/backorders/17', 'integer', undefined],
    ['/api/orders/', 'string', undefined],
  ])('Location %s gives the %s key %j', async (location, keyType, key) => {
    const orders = await api({ status: 201, headers: { location } }, {}, outline('orders', { keyType }));
    expect(await orders.create()).toEqual({ kind: 'done', status: 201, key });
  });

  test.each([
    ['/orders(7)', (key) => `orders(${key})`],
    ['/orders/7.json', (key) => `orders/${key}.json`],
    ['/orders/7', (key) => `orders/${key}.json`],
    ['/orders?id=eq.7', (key) => `orders?id=eq.${key}`],
  ])('Location %s is read by itemPath', async (location, itemPath) => {
    const orders = await api({ status: 201, headers: { location } }, { resources: { orders: { itemPath } } });
    expect((await orders.create()).key).toBe(7);
  });
});
