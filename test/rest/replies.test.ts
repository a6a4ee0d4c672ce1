import { once } from 'node:events';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { api, connect, failureOf, serve, signal } from './harness.js';

const list = [{ id: 1, city: 'Münster' }];
const text = JSON.stringify(list);
const typed = (charset) => ({ 'content-type': `application/json; charset=${charset}` });
const portal = { headers: { 'content-type': 'text/html' }, body: '<html>Please sign in</html>' };

describe('a reply is read as it was meant', () => {
  test.each([
    ['a UTF-8 mark', Buffer.from(`\uFEFF${text}`), {}],
    ['a mark that contradicts the charset', Buffer.from(`\uFEFF${text}`), typed('iso-8859-1')],
    ['UTF-16LE with a mark', Buffer.from(`\uFEFF${text}`, 'utf16le'), {}],
    ['UTF-16BE with a mark', Buffer.from(`\uFEFF${text}`, 'utf16le').swap16(), {}],
    ['declared UTF-16', Buffer.from(text, 'utf16le'), typed('UTF-16')],
    ['declared Latin-1', Buffer.from(text, 'latin1'), typed('"ISO-8859-1"')],
    ['an unknown charset', text, typed('utf8mb4')],
    ['gzip', gzipSync(text), { 'content-encoding': 'gzip' }],
    ['JSON labelled as HTML', `\r\n${text}\r\n`, { 'content-type': 'text/html' }],
  ])('%s', async (_, body, headers) => {
    expect((await (await api({ body, headers })).list()).records).toEqual(list);
  });

  test('windows-1252 keeps its euro sign', async () => {
    const body = Buffer.from('{"id":1,"price":"\x80 5"}', 'latin1');
    expect((await (await api({ body, headers: typed('windows-1252') })).read()).record.price).toBe('€ 5');
  });

  test('a character split between chunks stays whole', async () => {
    const bytes = Buffer.from(text);
    const middle = bytes.indexOf(0xc3) + 1;
    const orders = await api((_, response) => {
      response.write(bytes.subarray(0, middle), () => response.end(bytes.subarray(middle)));
    });
    expect((await orders.list()).records).toEqual(list);
  });

  test('undeclared Latin-1 is refused, not stored damaged', async () => {
    const error = await failureOf((await api({ body: Buffer.from(text, 'latin1') })).list());
    expect(error).toMatchObject({ code: 'remote', message: expect.stringContaining('charset') });
  });

  test('__proto__ is an ordinary field', async () => {
    const { record } = await (await api({ body: '{"id":1,"__proto__":{"admin":true}}' })).read();
    expect(Object.keys(record)).toEqual(['id', '__proto__']);
    expect(record.admin).toBeUndefined();
  });

  test('parseJson gets the text, so that a 64-bit id can be kept', async () => {
    const parseJson = (json) => JSON.parse(json.replace(/\d{16,}/g, '"$&"'));
    const orders = await api({ body: '[{"id":9007199254740993}]' }, { parseJson });
    expect((await orders.list()).records).toEqual([{ id: '9007199254740993' }]);
  });
});

describe('what did not come from the API confirms nothing', () => {
  test.each(['list', 'read', 'probe', 'create', 'update', 'remove'])(
    'a captive portal, on %s',
    async (call) => {
      const error = await failureOf((await api(portal))[call]());
      expect(error).toMatchObject({ code: 'offline', mayHaveArrived: true, model: 'orders' });
    },
  );

  test('broken JSON, whose fault is named', async () => {
    const error = await failureOf((await api({ body: '{"id":1,"total":NaN}' })).create());
    expect(error).toMatchObject({ code: 'offline', message: expect.stringContaining('NaN') });
  });

  test('a body that breaks off', async () => {
    const orders = await api((_, response) => {
      response.writeHead(201, { 'content-length': 99 }).write('{"id":1}', () => response.destroy());
    });
    expect(await failureOf(orders.create())).toMatchObject({ code: 'offline', mayHaveArrived: true });
  });

  test.each([301, 302, 303, 307, 308])('a %i, whose target is never asked', async (status) => {
    const elsewhere = await serve({ json: { id: 7 } });
    const orders = await api(
      { status, headers: { location: elsewhere.origin } },
      { headers: { 'x-key': 's' } },
    );
    for (const call of [orders.create, orders.remove, orders.read, orders.list, orders.probe]) {
      const error = await failureOf(call());
      expect(error).toMatchObject({ mayHaveArrived: true, message: expect.stringContaining('redirected') });
    }
    expect(elsewhere.requests).toEqual([]);
  });

  test("a redirect that the app's own fetch follows, unless a read succeeds", async () => {
    const orders = await api(
      ({ path }) =>
        path.startsWith('/new')
          ? { status: path.endsWith('/2') ? 404 : 200, json: { id: 1 } }
          : { status: 302, headers: { location: `/new${path}` } },
      { fetch: (request) => fetch(request, { redirect: 'follow' }) },
    );
    expect((await orders.read(1)).record).toEqual({ id: 1 });
    await expect(orders.read(2)).rejects.toThrow('redirected');
    await expect(orders.create()).rejects.toThrow('redirected');
  });

  test.each([[{ orders: [] }], ['"ok"'], [null]])('a list body of %j', async (json) => {
    const error = await failureOf((await api({ json })).list());
    expect(error).toMatchObject({ code: 'remote', message: expect.stringContaining('unwrap.list') });
  });

  test('an empty 200 is no list, though a 204 is an empty one', async () => {
    await expect((await api({})).list()).rejects.toThrow('did not return a list');
    expect(await (await api({ status: 204 })).list()).toEqual({ records: [] });
  });

  test('only 404 and 410 say that a record is gone', async () => {
    for (const status of [404, 410]) {
      const orders = await api(({ path }) => (path === '/api/orders' ? { json: [] } : { status }));
      expect(await orders.read()).toBeNull();
    }
    for (const reply of [
      { status: 403 },
      { status: 500 },
      { status: 204 },
      { json: null },
      { json: { data: {} } },
    ]) {
      expect(await failureOf((await api(reply)).read())).toMatchObject({ code: 'remote', key: 1 });
    }
  });
});

describe('limits', () => {
  test('an announced size over 64 MB is refused before the body comes', async () => {
    const orders = await api((_, response) => {
      response.writeHead(200, { 'content-length': 64 * 2 ** 20 + 1 }).flushHeaders();
    });
    expect(await failureOf(orders.list())).toMatchObject({ code: 'limit' });
  });

  test('an endless body is refused, and its connection closed', async () => {
    const closings = [];
    const orders = await api(
      (_, response) => {
        closings.push(once(response, 'close'));
        const pour = () => response.destroyed || response.write(' '.repeat(10_000), () => setImmediate(pour));
        pour();
      },
      { maxReplyBytes: 100_000 },
    );
    expect(await failureOf(orders.list())).toMatchObject({ code: 'limit' });
    await Promise.all(closings);
  });

  test('the limit counts decompressed bytes, and is inclusive', async () => {
    const reply = { body: gzipSync('[]'.padEnd(5000)), headers: { 'content-encoding': 'gzip' } };
    expect((await (await api(reply, { maxReplyBytes: 5000 })).list()).records).toEqual([]);
    expect(await failureOf((await api(reply, { maxReplyBytes: 4999 })).list())).toMatchObject({
      code: 'limit',
    });
  });

  test.each([
    ['no reply', () => {}, {}],
    ['a body that stalls', (_, response) => void response.write('{"id"'), {}],
    ['a fetch that ignores its signal', {}, { fetch: () => new Promise(() => {}) }],
  ])('the timeout covers %s', async (_, answer, options) => {
    const error = await failureOf((await api(answer, { timeout: 200, ...options })).create());
    expect(error).toMatchObject({ code: 'offline', mayHaveArrived: true });
    expect(error.message).toContain('timed out after 200 ms');
  });

  test('an abort ends a request at once, and an aborted signal sends nothing', async () => {
    const controller = new AbortController();
    const { endpoint, requests } = await api(() => controller.abort());
    expect(await failureOf(endpoint.list({}, controller.signal))).toMatchObject({ mayHaveArrived: true });
    expect(await failureOf(endpoint.list({}, controller.signal))).toMatchObject({ mayHaveArrived: false });
    expect(requests).toHaveLength(1);
  });

  test('a refused connection surely did not arrive', async () => {
    const { origin, close } = await serve({});
    await close();
    const error = await failureOf(connect({ baseUrl: origin }).create());
    expect(error).toMatchObject({ code: 'offline', mayHaveArrived: false });
  });
});

describe('probe', () => {
  test.each([200, 204, 400, 403, 404, 405, 503])('takes a %i for the API', async (status) => {
    await expect((await api({ status })).probe()).resolves.toBeUndefined();
  });

  test.each([[401], [408], [429], [500], [502], [504], [511], [522], [503, { 'retry-after': '5' }]])(
    'fails on a %i',
    async (status, headers) => {
      expect(await failureOf((await api({ status, headers })).probe())).toMatchObject({ status });
    },
  );

  test.each([
    ['[{"id":1},', undefined],
    ['<html>', 'offline'],
  ])('reads only the beginning of a long body: %s', async (start, code) => {
    const { endpoint } = await api((_, response) => void response.write(start + 'é'.repeat(5000)));
    expect(await endpoint.probe(signal).catch((error) => error.code)).toBe(code);
  });
});

test("serverTime is the server's Date, not the device's", async () => {
  const date = 'Sun, 06 Nov 1994 08:49:37 GMT';
  const { connection, list } = await api({ json: [], headers: { date } });
  expect(connection.serverTime()).toBeUndefined();
  await list();
  expect(connection.serverTime() - Date.parse(date)).toSatisfy((ms) => ms >= 0 && ms < 10_000);
});
