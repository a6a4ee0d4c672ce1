import { describe, expect, test } from 'vitest';
import { dialects, paging, rest } from '../../src/rest/index.js';
import { api, connect, failureOf, outline, serve, signal } from './harness.js';

// Nothing is ever sent to it.
const baseUrl = 'http://127.0.0.1/api';
const record = { json: { id: 1 } };
const forOrders = (orders) => ({ resources: { orders } });
const configError = (text) =>
  expect.objectContaining({ code: 'config', message: expect.stringContaining(text) });

describe('a mistake is a config error that names it', () => {
  test.each([
    [{ baseUrl: undefined }, '`baseUrl` must be'],
    [{ baseUrl: '/api' }, 'Only a browser takes a relative one'],
    [{ baseUrl: `${baseUrl}?key=1` }, 'no query'],
    [{ baseUrl: 'localhost:3000' }, 'http(s)'],
    [{ baseUrl: 'http://me:secret@127.0.0.1/' }, 'password'],
    [{ baseURL: '/api' }, 'no option "baseURL"'],
    [{ path: 'orders' }, 'no option "path"'],
    [{ timeout: '5000' }, '`timeout` must be a whole number'],
    [{ parallel: 0 }, '`parallel` must be'],
    [{ headers: new Headers() }, '`headers` must be a plain object'],
    [{ paging: paging.link }, 'paging.link()'],
    [{ dialect: 'drf' }, '`dialect` must be'],
    [{ dialect: dialects.drf }, 'dialects.drf()'],
    [{ dialect: dialects.feathers }, 'dialects.drf()'],
    [{ dialect: { pageing: 1 } }, 'dialect has no option "pageing"'],
    [{ resources: { order: {} } }, 'resource "order", but the models are: orders'],
    [forOrders({ readonly: true }), 'resources.orders has no option "readonly"'],
    [forOrders({ update: 'PATCH' }), "'patch', 'merge-patch' or 'put'"],
    [forOrders({ unwrap: { list: 'data' } }), 'unwrap: `list` must be a function'],
    [forOrders({ changedSince: { field: 'updatedAt', overlap: 1 } }), 'no option "overlap"'],
    [forOrders({ changedSince: { field: 'updatedAt' } }), 'needs `param`'],
    [
      forOrders({ changedSince: { param: 'since', field: 'updated' } }),
      '"updated", which is not in the schema',
    ],
    [forOrders({ concurrency: { versionField: 'rev' } }), '"rev"'],
    [forOrders({ concurrency: { versionField: 'shipping.city' } }), 'top-level'],
    [forOrders({ matchOn: ['shipping.town'] }), '"shipping.town"'],
    [forOrders({ matchOn: [] }), '`matchOn` must be'],
    [forOrders({ resendAfterMs: 5 }), 'needs `matchOn`'],
    [forOrders({ idempotencyHeader: true }), "a header's name"],
  ])('case %#', (options, text) => {
    expect(() => connect({ baseUrl, ...options })).toThrow(configError(text));
  });

  test('in paging, a dialect, or with no options', () => {
    expect(() => rest()).toThrow(configError('object of options'));
    expect(() => paging.cursor({})).toThrow(configError('`next` must be a function'));
    expect(() => paging.page({ size: 50 })).toThrow(configError('`sizeParam`'));
    expect(() => paging.offset({ limit: 5 })).toThrow(configError('no option "limit"'));
    expect(() => dialects.feathers({ size: 5 })).toThrow(configError('no option "size"'));
  });

  test.each([
    [{ params: { since: new Date() } }, 'parameter "since"'],
    [{ params: async () => ({ status: 'open' }) }, '`params` must not be async'],
    [{ request: async () => ({}) }, '`request` must not be async'],
    [{ unwrap: { list: (body) => body.a.b } }, "reading 'b'"],
  ])('in a callback or parameter: %#', async (options, text) => {
    expect(await failureOf((await api(record, options)).list())).toEqual(configError(text));
  });

  test('but a relative baseUrl can be described during server rendering', () => {
    expect(Object.keys(rest({ baseUrl: '/api' }))).toEqual([]);
  });
});

describe('defaults', () => {
  test('with no options', () => {
    const { connection, endpoint } = connect({ baseUrl });
    expect(connection.parallel).toBe(6);
    expect(endpoint.policy).toEqual({
      readOnly: false,
      pull: true,
      detail: false,
      concurrency: 'refetch',
      onConflict: 'ask',
      onIgnored: 'reject',
      acceptedTtlMs: 600_000,
      expandsOnlyList: expect.any(Function),
      writesWholeRecord: false,
      scope: expect.any(Function),
    });
  });

  test("a resource's options beat the top level's, which beat the dialect's", () => {
    const { policy } = connect({
      baseUrl,
      dialect: { detail: true, onConflict: 'mine', readOnly: true, idempotencyHeader: 'K' },
      onConflict: 'theirs',
      changedSince: { param: 'since', field: 'version' },
      ...forOrders({ readOnly: false, detail: undefined, changedSince: { field: 'updatedAt' } }),
    }).endpoint;
    expect(policy).toMatchObject({
      detail: true,
      onConflict: 'theirs',
      readOnly: false,
      idempotencyTtlMs: 86_400_000,
      changedSince: { field: 'updatedAt', overlapMs: 60_000, fullEveryMs: 3_600_000 },
    });
  });

  test('false turns a default off', () => {
    const { policy } = connect({
      baseUrl,
      dialect: dialects.feathers(),
      changedSince: { field: 'updatedAt' },
      idempotencyHeader: 'K',
      ...forOrders({ changedSince: false, idempotencyHeader: false }),
    }).endpoint;
    expect([policy.changedSince, policy.idempotencyTtlMs]).toEqual([undefined, undefined]);
  });

  test("the app's params and request add to the dialect's", async () => {
    const own = { params: { status: 'eq.open' }, request: () => ({ headers: { 'x-app': '1' } }) };
    const orders = await api({ json: [] }, { dialect: dialects.postgrest(), ...forOrders(own) });
    await orders.list();
    await orders.create();
    expect(orders.requests[0].url).toBe('/api/orders?order=id&status=eq.open&limit=500');
    expect(orders.requests[1].headers).toMatchObject({ prefer: 'return=representation', 'x-app': '1' });
  });

  test.each([
    ['orders', 'orders', 'order'],
    ['lineItems', 'line_items', 'line_item'],
    ['categories', 'categories', 'category'],
    ['addresses', 'addresses', 'address'],
    ['warehouses', 'warehouses', 'warehouse'],
    ['statuses', 'statuses', 'status'],
  ])('Rails has %s at %s, wrapped as %s', (name, url, root) => {
    const { endpoint } = connect({ baseUrl, dialect: dialects.rails() }, outline(name));
    expect(endpoint.prepare({ op: 'create', dto: {}, fields: [] })).toMatchObject({
      url,
      body: { [root]: {} },
    });
  });
});

describe('URLs', () => {
  test.each([
    ['/shop/orders', '/api/shop/orders', '/api/shop/orders/1'],
    ['orders/', '/api/orders/', '/api/orders/1/'],
    ['orders?v=2', '/api/orders?v=2', '/api/orders/1?v=2'],
    ['orders:all', '/api/orders:all', '/api/orders:all/1'],
  ])('path %s', async (path, ...urls) => {
    const orders = await api(({ url }) => (url.includes('/1') ? record : { json: [] }), forOrders({ path }));
    await orders.list();
    await orders.read();
    expect(orders.requests.map(({ url }) => url)).toEqual(urls);
  });

  test.each(['a/b', '../x', 'a?b=c#d', '%2e%2e', '$& $1', 'é \\', '...'])(
    'the key %s stays one segment',
    async (key) => {
      for (const options of [{}, forOrders({ itemPath: (escaped) => `orders/${escaped}` })]) {
        const orders = await api(record, options);
        await orders.remove({ key });
        expect(orders.requests[0].url).toBe(`/api/orders/${encodeURIComponent(key)}`);
      }
    },
  );

  test.each(['.', '..', '', '\ud800'])('the key %j is refused unsent', async (key) => {
    const orders = await api(record);
    const refused = expect.objectContaining({ code: 'config', key, mayHaveArrived: false });
    expect(await failureOf(orders.read(key))).toEqual(refused);
    for (const write of [orders.create, orders.update, orders.remove])
      expect(() => write({ key })).toThrow(refused);
    expect(orders.requests).toEqual([]);
  });

  test('no path, hook or stored request leaves the origin', async () => {
    const elsewhere = await serve(record);
    const url = `${elsewhere.origin}/orders`;
    for (const options of [forOrders({ path: url }), { request: () => ({ url }) }]) {
      expect(await failureOf((await api(record, options)).create())).toEqual(configError('origin'));
    }
    const { endpoint } = await api(record);
    for (const disguised of [url, url.slice(5), ` ${url}`, url.slice(5).replaceAll('/', '\\')]) {
      await endpoint
        .send({ op: 'create', method: 'POST', url: disguised, headers: {} }, signal)
        .catch(() => {});
    }
    expect(elsewhere.requests).toEqual([]);
  });

  test('parameters stay data, and a function of them moves the scope', async () => {
    let city = 'a&b=c #';
    const orders = await api(
      { json: [] },
      {
        params: () => ({ city, id: [1, 2], open: false, none: null }),
        changedSince: { field: 'updatedAt', param: (since) => ({ after: since, gmt: true }) },
      },
    );
    await orders.list({ since: '2026-01-01 10:00:00+02:00' });
    expect([...orders.requests[0].query]).toEqual([
      ['city', city],
      ['id', '1'],
      ['id', '2'],
      ['open', 'false'],
      ['after', '2026-01-01 10:00:00+02:00'],
      ['gmt', 'true'],
    ]);
    const { scope } = orders.endpoint.policy;
    const before = scope();
    expect(scope()).toBe(before);
    city = 'Lyon';
    expect(scope()).not.toBe(before);
  });
});
