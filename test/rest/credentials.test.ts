import { inspect } from 'node:util';
import { expect, test, vi } from 'vitest';
import { api, failureOf } from './harness.js';

const guarded = ({ headers }) => (headers.authorization === 'new' ? { json: { id: 1 } } : { status: 401 });
const unauthorized = { code: 'unauthorized', mayHaveArrived: false };

function deferred() {
  let resolve = () => {};
  const promise = new Promise((settle) => {
    resolve = settle;
  });
  return { promise, resolve };
}

test('requests refused together share one renewal, even one whose 401 comes after it', async () => {
  let authorization = 'old';
  const onUnauthorized = vi.fn(async () => {
    authorization = 'new';
  });
  const late = deferred();
  const orders = await api(
    async (request) => {
      if (request.path.endsWith('/9')) await late.promise;
      return guarded(request);
    },
    { headers: async () => ({ authorization }), onUnauthorized },
  );
  const slow = orders.read(9);
  await Promise.all([orders.read(1), orders.create(), orders.update()]);
  late.resolve();
  expect((await slow).record).toEqual({ id: 1 });
  expect(onUnauthorized).toHaveBeenCalledTimes(1);
  expect(orders.requests).toHaveLength(8);

  authorization = 'expired';
  await orders.read();
  expect(onUnauthorized).toHaveBeenCalledTimes(2);
});

test('a request is repeated only once', async () => {
  const orders = await api(guarded, { onUnauthorized() {} });
  expect(await failureOf(orders.create())).toMatchObject(unauthorized);
  expect(orders.requests).toHaveLength(2);
  expect(await orders.connection.renewed()).toBe(false);
});

test('with no handler, new headers count as renewed, and asking sends nothing', async () => {
  const headers = { authorization: 'old' };
  const orders = await api(guarded, { headers });
  expect(await failureOf(orders.list())).toMatchObject(unauthorized);
  expect(await orders.connection.renewed()).toBe(false);
  headers.authorization = 'new';
  expect(await orders.connection.renewed()).toBe(true);
  expect(orders.requests).toHaveLength(1);
});

test('a handler that fails is the cause, and is asked again next time', async () => {
  const cause = new Error('No refresh token');
  const onUnauthorized = vi.fn(() => {
    throw cause;
  });
  const orders = await api(guarded, { onUnauthorized });
  expect(await failureOf(orders.read())).toMatchObject({ ...unauthorized, cause });
  await failureOf(orders.read());
  expect(onUnauthorized).toHaveBeenCalledTimes(2);
  expect(orders.requests).toHaveLength(2);
});

test('an open login dialog pauses sync without a second dialog, and closing it renews a cookie', async () => {
  const dialog = deferred();
  const onUnauthorized = vi.fn(() => dialog.promise);
  const { read, connection } = await api(guarded, { onUnauthorized, timeout: 1000 });
  expect(await failureOf(read())).toMatchObject(unauthorized);
  expect(await failureOf(read())).toMatchObject(unauthorized);
  expect(onUnauthorized).toHaveBeenCalledTimes(1);
  expect(await connection.renewed()).toBe(false);
  dialog.resolve();
  await expect.poll(connection.renewed).toBe(true);
});

test('an abort ends the wait for a handler', async () => {
  const controller = new AbortController();
  const onUnauthorized = () => new Promise(() => controller.abort());
  const { endpoint } = await api(guarded, { onUnauthorized, timeout: 3_600_000 });
  expect(await failureOf(endpoint.read(1, controller.signal))).toMatchObject(unauthorized);
});

test.each([
  [{ status: 403, json: { code: 'expired' } }, (reply) => reply.body.code === 'expired'],
  [{ status: 302, headers: { location: '/login' } }, (reply) => reply.redirected],
  [{ body: '<form>', headers: { 'x-login': '1' } }, (reply) => reply.headers.has('x-login')],
  [{ status: 401 }, () => false],
])('isUnauthorized adds to 401: %j', async (reply, isUnauthorized) => {
  expect(await failureOf((await api(reply, { isUnauthorized })).create())).toMatchObject(unauthorized);
});

test.each([
  ['rejects', () => Promise.reject(new Error('The token server is away'))],
  ['hangs', () => new Promise(() => {})],
])('when `headers` %s, nothing is sent', async (_, headers) => {
  const orders = await api(guarded, { headers, timeout: 100 });
  const error = await failureOf(orders.create());
  expect(error).toMatchObject({ code: 'offline', mayHaveArrived: false });
  expect(error.message).toContain('`headers` failed');
  expect(await orders.connection.renewed()).toBe(false);
  expect(orders.requests).toEqual([]);
});

test('a header that HTTP forbids is named, and its value is not', async () => {
  const orders = await api(guarded, { headers: { authorization: 'secret\r\nx: y', unset: undefined } });
  const error = await failureOf(orders.create());
  expect(error).toMatchObject({ code: 'config', mayHaveArrived: false });
  expect(error.message).toContain('"authorization"');
  expect(inspect(error, { depth: 5 })).not.toContain('secret');
});

test("`fetch` and `credentials` are the app's", async () => {
  const fetch = vi.fn(async () => Response.json([]));
  const orders = await api({}, { fetch, credentials: 'include' });
  await orders.list();
  expect(fetch.mock.calls[0][0].credentials).toBe('include');
  expect(orders.requests).toEqual([]);
});
