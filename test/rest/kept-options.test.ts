import { expect, test } from 'vitest';
import { paging, rest } from '../../src/rest/index.js';
import { connectRemote } from '../../src/sync/remote.js';
import { outline, serve, signal } from './harness.js';

const endpointOf = (remote) => connectRemote(remote, [outline()]).endpoints.get('orders');

test('changing the options after rest() changes no request', async () => {
  const { origin, requests } = await serve({ json: [{ id: 1 }] });
  const pages = { hasMore: () => false };
  const options = {
    baseUrl: new URL(`${origin}/api/`),
    dialect: { matchOn: ['status'] },
    paging: paging.page(pages),
    resources: { orders: { path: 'sales', unwrap: { list: (body) => body } } },
  };
  const remote = rest(options);
  options.baseUrl.pathname = '/other/';
  options.dialect.matchOn.push('version');
  options.resources.orders.path = 'other';
  options.resources.orders.unwrap.list = () => [];
  pages.hasMore = () => true;
  const endpoint = endpointOf(remote);
  expect(await endpoint.list({}, signal)).toEqual({ records: [{ id: 1 }] });
  expect([requests[0].path, endpoint.policy.matchOn]).toEqual(['/api/sales', ['status']]);
});

test('the headers and params objects are read at each request', async () => {
  const { origin, requests } = await serve({ json: [] });
  const [headers, params, own] = [{ authorization: 'old' }, { a: 1 }, { b: 1 }];
  const endpoint = endpointOf(
    rest({ baseUrl: origin, headers, params, resources: { orders: { params: own } } }),
  );
  [headers.authorization, params.a, own.b] = ['new', 2, 2];
  await endpoint.list({}, signal);
  expect(requests).toMatchObject([{ url: '/orders?a=2&b=2', headers: { authorization: 'new' } }]);
});

test("a refusal keeps the app's issues as they were", async () => {
  const { origin } = await serve({ status: 422, json: {} });
  const issue = { path: 'status', message: 'Closed' };
  const endpoint = endpointOf(rest({ baseUrl: origin, issues: () => [issue] }));
  const outcome = await endpoint.send(endpoint.prepare({ op: 'create', dto: {}, fields: [] }), signal);
  issue.message = 'Changed';
  expect(outcome.issues).toEqual([{ path: 'status', message: 'Closed' }]);
});
