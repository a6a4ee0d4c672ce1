import { defineModel, rest } from 'haversack';
import { fastApi, jsonApi, odata, springDataRest, strapi, wordPress } from 'haversack/dialects';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import * as z from 'zod';
import { specOf } from '../../src/model/define-model.js';
import { openTestCache } from '../support/caches.js';
import { api, failureOf, outline } from './harness.js';

// Replies and options that the servers of test/backends do not have.

const withKeys = (keyType) => outline('orders', { keyType, layout: { keyType } });
const UUID = '3f2b8c1e-5d4a-4b6c-9e7f-0a1b2c3d4e5f';

describe('odata', () => {
  test('an expanded list that the server has cut short is an error, since writing it back would delete the rest', async () => {
    const order = { id: 1, items: [{ sku: 'tea' }], 'items@odata.nextLink': 'orders(1)/items?$skip=1' };
    const { list } = await api({ json: { value: [order] } }, { dialect: odata() });
    expect(await failureOf(list())).toMatchObject({
      code: 'config',
      message: expect.stringContaining('"items"'),
    });
  });

  test("a key of the app's data may hold an @", async () => {
    const order = { id: 1, byMail: { 'ann@example.com': 1 } };
    const { read } = await api(
      { json: { ...order, '@context': 'x', '@odata.etag': 'y' } },
      { dialect: odata() },
    );
    expect((await read()).record).toEqual(order);
  });

  test("a record's address keeps the parameters of `path`, and only a read is expanded", async () => {
    const resources = { orders: { path: 'orders?sap-client=200&$top=9', params: { $expand: 'items' } } };
    const { read, update, remove, requests } = await api(
      { json: { id: 1 } },
      { dialect: odata(), resources },
    );
    for (const send of [read, update, remove]) await send();
    const url = '/api/orders(1)?sap-client=200';
    expect(requests.map((request) => decodeURIComponent(request.url))).toEqual([
      `${url}&$expand=items`,
      url,
      url,
    ]);
  });

  test.each([
    [{}, `/api/orders(${UUID})`],
    [{ quoteUuids: true }, `/api/orders('${UUID}')`],
  ])('with %j, a UUID is at %s', async (options, url) => {
    const { read, requests } = await api(
      { json: { id: UUID } },
      { dialect: odata(options) },
      withKeys('string'),
    );
    await read(UUID);
    expect(requests[0].url).toBe(url);
  });
});

test('strapi refuses a model that is not keyed by documentId', async () => {
  const models = { orders: defineModel({ schema: z.object({ id: z.int() }) }) };
  const remote = rest({ baseUrl: 'http://127.0.0.1/api', dialect: strapi() });
  await expect(openTestCache({ models, remote })).rejects.toThrow(/key: 'documentId'/);
});

test("jsonApi reads ids as the schema's integers, and blames a relationship's refusal on its field", async () => {
  const resource = {
    type: 'orders',
    id: '7',
    relationships: { buyer: { data: { type: 'customers', id: '3' } } },
  };
  const errors = [{ title: 'Unknown', source: { pointer: '/data/relationships/buyer/data' } }];
  const { origin, requests } = await api(({ method, path }) =>
    method === 'PATCH'
      ? { status: 422, json: { errors } }
      : { json: { data: { '/orders': [resource], '/orders/7': resource }[path] ?? [] } },
  );
  const models = {
    customers: defineModel({ schema: z.object({ id: z.int() }) }),
    orders: defineModel({
      schema: z.object({ id: z.int(), buyerId: z.int() }),
      relations: { buyer: { one: 'customers', field: 'buyerId' } },
    }),
  };
  const db = await openTestCache({ models, remote: rest({ baseUrl: origin, dialect: jsonApi() }) });
  await db.$sync.now();
  expect(await db.orders.all()).toEqual([{ id: 7, buyerId: 3 }]);
  await db.orders.update(7, { buyerId: 4 });
  await db.$sync.now();
  expect(requests.at(-1).json.data).toEqual({
    ...resource,
    attributes: {},
    relationships: { buyer: { data: { type: 'customers', id: '4' } } },
  });
  expect(await db.$sync.problems()).toMatchObject([{ issues: [{ path: 'buyerId', message: 'Unknown' }] }]);
});

test("fastApi reads the project template's `{ data, count }`", async () => {
  const { list } = await api({ json: { data: [{ id: 1 }], count: 1 } }, { dialect: fastApi() });
  expect(await list()).toMatchObject({ records: [{ id: 1 }], total: 1 });
});

test.each([odata, jsonApi, fastApi, springDataRest, wordPress])(
  '%o takes no other object for an empty list',
  async (dialect) => {
    const { list } = await api({ json: { welcome: 'to the API' } }, { dialect: dialect() });
    expect((await failureOf(list())).message).toMatch(/did not return a list|neither `_embedded` nor `page`/);
  },
);

test('jsonApi keeps an attribute whose relationship has only a link', async () => {
  const data = {
    id: '1',
    attributes: { buyerId: 5 },
    relationships: { buyer: { links: { related: '/x' } } },
  };
  const relations = { buyer: { one: 'orders', field: 'buyerId' } };
  const { layout } = specOf(
    defineModel({ schema: z.object({ id: z.int(), buyerId: z.int() }), relations }),
    'orders',
  );
  const { read } = await api({ json: { data } }, { dialect: jsonApi() }, outline('orders', { layout }));
  expect((await read()).record).toEqual({ id: 1, buyerId: 5 });
});

test("wordPress reads a cursor without a zone as UTC, whatever the device's zone", async () => {
  vi.stubEnv('TZ', 'America/New_York');
  onTestFinished(() => void vi.unstubAllEnvs());
  const { list, requests } = await api(
    { json: [] },
    { dialect: wordPress(), changedSince: { field: 'updatedAt' } },
  );
  await list({ since: '2026-03-01T11:00:00' });
  expect(requests[0].query.get('modified_after')).toBe('2026-03-01T10:59:59Z');
});

test('a record with a field `success: false` of its own is no refusal, though the dialect copies it', async () => {
  const { create } = await api({ status: 201, json: { id: 1, success: false } }, { dialect: wordPress() });
  expect(await create()).toMatchObject({ kind: 'done' });
});
