import { buffer } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { dialects } from '../../src/rest/index.js';
import { api, connect, listen, outline, signal } from './harness.js';

/** Prepares a create, stores it as IndexedDB would, and sends it. Gives what the server received. */
async function received(options) {
  let arrived: Response;
  const server = await listen(async (request, response) => {
    arrived = new Response(await buffer(request), {
      headers: { 'content-type': request.headers['content-type'] },
    });
    response.writeHead(204).end();
  });
  onTestFinished(server.close);
  const { endpoint } = connect({ baseUrl: server.origin, ...options });
  await endpoint.send(
    structuredClone(endpoint.prepare({ op: 'create', dto: { note: 'a b&é' }, fields: [] })),
    signal,
  );
  return arrived;
}

const typed = (type, body) => ({ request: () => ({ headers: { 'content-type': type }, body }) });
const JSON_HEADER = { headers: { 'Content-Type': 'application/json' } };

test.each([
  [
    'a form',
    { wrap: (dto) => new URLSearchParams(dto), ...JSON_HEADER },
    'application/x-www-form-urlencoded',
    'note=a+b%26%C3%A9',
  ],
  ['text', typed('text/csv', 'a,b'), 'text/csv', 'a,b'],
  ['JSON that is text already', { wrap: JSON.stringify }, 'application/json', '{"note":"a b&é"}'],
  ['a JSON string', { wrap: ({ note }) => note }, 'application/json', '"a b&é"'],
  ['a Blob', { wrap: () => new Blob(['<a/>'], { type: 'text/xml' }) }, 'text/xml', '<a/>'],
  [
    'JSON, under the type in `headers`',
    { headers: { 'Content-Type': 'application/vnd.api+json' } },
    'application/vnd.api+json',
    '{"note":"a b&é"}',
  ],
  [
    "JSON, under `request`'s type before that",
    { ...typed('text/json', { a: 1 }), ...JSON_HEADER },
    'text/json',
    '{"a":1}',
  ],
])('a body goes as %s', async (_, options, type, text) => {
  const body = await received(options);
  expect([body.headers.get('content-type'), await body.text()]).toEqual([type, text]);
});

test('FormData goes as multipart, byte for byte', async () => {
  const wrap = ({ note }) => {
    const form = new FormData();
    form.append('note', note);
    form.append('photo', new Blob([Uint8Array.of(0, 255)], { type: 'image/png' }));
    return form;
  };
  const form = await (await received({ wrap, ...JSON_HEADER })).formData();
  const photo = form.get('photo');
  expect([form.get('note'), photo.type, [...new Uint8Array(await photo.arrayBuffer())]]).toEqual([
    'a b&é',
    'image/png',
    [0, 255],
  ]);
});

test.each([
  ['Map', new Map([['a', 1]])],
  ['Uint8Array', Uint8Array.of(1)],
  ['Promise', Promise.resolve({})],
  ['Blob', { photo: new Blob(['a']) }],
])('a body that JSON would empty, since it holds a %s, is refused', async (kind, body) => {
  await expect(received({ wrap: () => body })).rejects.toMatchObject({
    code: 'config',
    message: expect.stringContaining(`holds a ${kind}`),
  });
});

test('a space in a parameter goes as %20, and a plus as %2B', async () => {
  const orders = await api({ json: [] }, { params: { $filter: 'qty gt +1' } });
  await orders.list();
  expect(orders.requests[0].url).toBe('/api/orders?%24filter=qty%20gt%20%2B1');
});

test.each([
  ['orders.json', 'orders/1.json'],
  ['orders.json?v=2', 'orders/1.json?v=2'],
])('a record of %s is at %s', async (path, expected) => {
  const orders = await api({ json: { id: 1 } }, { resources: { orders: { path } } });
  await orders.read();
  expect(orders.requests[0].url).toBe(`/api/${expected}`);
});

test.each(['movie', 'cookie', 'cache', 'bus', 'category'])('Rails wraps a %s under that name', (name) => {
  const plural = { bus: 'buses', category: 'categories' }[name] ?? `${name}s`;
  const { endpoint } = connect({ baseUrl: 'http://127.0.0.1', dialect: dialects.rails() }, outline(plural));
  expect(Object.keys(endpoint.prepare({ op: 'create', dto: {}, fields: [] }).body)).toEqual([name]);
});
