import { codecs, defineModel, rest } from 'haversack';
import { memoryRemote } from 'haversack/testing';
import { describe, expect, test, vi } from 'vitest';
import * as z from 'zod';
import { openTestCache } from '../support/caches.js';

const schema = z.object({ id: z.int(), status: z.string(), tags: z.array(z.string()).default([]) });
const models = { orders: defineModel({ schema, indexes: ['status', 'tags'] }) };

describe("the cache keeps none of the app's objects", () => {
  test('an object that is changed and ingested again is indexed afresh', async () => {
    const name = crypto.randomUUID();
    const db = await openTestCache({ name, models });
    const order = { id: 1, status: 'open', tags: ['a'] };
    await db.orders.ingest(order);
    order.status = 'shipped';
    order.tags.push('b');
    await db.orders.ingest([order]);
    await db.$close();
    const { orders } = await openTestCache({ name, models });
    const counts = [{ status: 'open' }, { status: 'shipped' }, { tags: 'b' }].map((filter) =>
      orders.where(filter).count(),
    );
    expect(await Promise.all(counts)).toEqual([0, 1, 1]);
  });

  test('ingest takes a proxy, and takes it as it was at the call', async () => {
    const db = await openTestCache({ models });
    const order = new Proxy({ id: 1, status: 'open', tags: new Proxy(['a'], {}) }, {});
    const stored = db.orders.ingest(order);
    order.tags.push('b');
    await stored;
    expect(await db.orders.get(1)).toEqual({ id: 1, status: 'open', tags: ['a'] });
  });

  test.each([
    ['holds itself', (order) => Object.assign(order, { self: order }), 'limit'],
    ['holds a Date', (order) => Object.assign(order, { at: new Date() }), 'invalid'],
    ['is a hole in the list', () => new Array(1), 'invalid'],
  ])('ingest refuses a record that %s', async (_, spoil, code) => {
    const db = await openTestCache({ models });
    await expect(db.orders.ingest(spoil({ id: 1, status: 'open' }))).rejects.toMatchObject({ code });
    expect(await db.orders.count()).toBe(0);
  });

  test("a conflict's value is taken as it was at the call", async () => {
    const remote = memoryRemote(models, { orders: [{ id: 1, status: 'open' }] });
    const db = await openTestCache({ models, remote });
    await db.$sync.now();
    await db.orders.update(1, { status: 'mine' });
    remote.orders.update(1, { status: 'theirs' });
    await db.$sync.now();
    const value = { id: 1, status: 'chosen', tags: [] };
    const resolved = (await db.$sync.problems())[0].resolve(value);
    value.status = 'changed afterwards';
    await resolved;
    expect((await db.orders.get(1)).status).toBe('chosen');
  });

  test("rest()'s callbacks cannot change what is stored", async () => {
    const spoil = (dto) => void dto?.tags.push('spoilt');
    const remote = rest({
      baseUrl: 'http://orders.test',
      fetch: async ({ method, url }) => {
        const order = { id: 1, status: 'open', tags: [] };
        return method === 'GET'
          ? Response.json(url.endsWith('/1') ? order : [order])
          : new Response(null, { status: 500 });
      },
      inScope: (dto) => spoil(dto) ?? true,
      deletedWhen: (dto) => spoil(dto) ?? false,
      request: ({ dto, base }) => spoil(dto) ?? spoil(base),
    });
    const db = await openTestCache({ models, remote });
    await db.$sync.now();
    await db.orders.update(1, { status: 'shipped' });
    await db.orders.create({ status: 'new' });
    expect(await db.$sync.now()).toMatchObject({ pending: 2 });
    const versions = JSON.stringify(JSON.parse(await db.$export()), (name, part) =>
      name === 'request' ? null : part,
    );
    expect(versions).not.toContain('spoilt');
  });
});

describe("an error from the app's own code", () => {
  test.each([
    'InvalidCharacterError',
    'QuotaExceededError',
    'AbortError',
    'InvalidStateError',
    'UnknownError',
  ])('reaches the caller as itself, after one run, though it is a %s', async (name) => {
    const db = await openTestCache({ models });
    await db.orders.ingest({ id: 1, status: 'open' });
    for (const error of [new DOMException('Mine', name), Object.assign(new Error('Mine'), { name })]) {
      const fail = vi.fn(() => {
        throw error;
      });
      await expect(db.orders.update(1, fail)).rejects.toBe(error);
      await expect(db.orders.filter(fail).all()).rejects.toBe(error);
      expect(fail).toHaveBeenCalledTimes(2);
    }
  });
});

describe('a changed codec has the records indexed again', () => {
  const scaled = (factor) =>
    z.codec(z.number(), z.date(), { decode: (n) => new Date(n * factor), encode: (date) => +date / factor });

  test.each([
    ['one of ours, by its options', codecs.epoch('ms'), codecs.epoch('s')],
    ["the app's own, by a look at stored rows", scaled(1), scaled(1000)],
  ])('%s', async (_, before, after) => {
    const name = crypto.randomUUID();
    const open = (at) =>
      openTestCache({
        name,
        models: {
          events: defineModel({ schema: z.object({ id: z.int(), at: at.nullable() }), indexes: ['at'] }),
        },
      });
    const db = await open(before);
    const undated = Array.from({ length: 20 }, (_, id) => ({ id, at: null }));
    await db.events.ingest([...undated, { id: 20, at: 1_750_000_000 }]);
    await db.$close();
    const corrected = await open(after);
    expect(await corrected.events.where({ at: { gte: new Date('2025-01-01') } }).pluck('id')).toEqual([20]);
    await corrected.$close();

    const put = vi.spyOn(IDBObjectStore.prototype, 'put');
    await open(after);
    const writes = put.mock.calls.length;
    put.mockRestore();
    expect(writes).toBe(0);
  });
});
