import { defineModel } from 'haversack';
import { expect, test } from 'vitest';
import * as z from 'zod';
import { internalsOf } from '../../src/cache/internals.js';
import { openTestCache } from '../support/caches.js';
import { models, openShop, standInServer } from './shop.js';

const nested = {
  id: 1,
  customer: {
    id: 2,
    name: 'Quay North',
    parent: { id: 1, name: 'Quay' },
    liked: [{ id: 5, name: 'Tea' }],
    orders: [{ id: 7 }],
  },
};

test.each([
  ['ingest', (db) => db.orders.ingest(nested)],
  ['a pull', (db) => db.$sync.now()],
])('%s files nested records under their own models, in one commit', async (_, receive) => {
  const lists = { orders: [nested, { id: 7, customerId: 2 }] };
  const db = await openTestCache({
    models,
    remote: standInServer(lists, { customers: { pull: false }, products: { pull: false } }),
  });
  const { store } = internalsOf(db.orders);
  const commits = [];
  store.feed.subscribe(({ changes }) => changes.length > 0 && commits.push(changes));
  await receive(db);
  expect(commits.map((changes) => changes.length)).toEqual([5]);
  expect(commits[0].find(({ model, key }) => model === 'orders' && key === 1).after).toEqual({
    id: 1,
    customerId: 2,
  });
  expect(await db.customers.get(2)).toEqual({ id: 2, name: 'Quay North', parentId: 1, likedIds: [5] });
  expect(await db.orders.pluck('customerId')).toEqual([2, 2]);
});

test('one invalid nested record refuses the whole of an ingest', async () => {
  const db = await openTestCache({ models });
  await expect(db.orders.ingest({ id: 1, customer: { id: 2, name: 5 } })).rejects.toMatchObject({
    code: 'invalid',
    model: 'customers',
    key: 2,
  });
  expect(await db.orders.count()).toBe(0);
});

test('a nested summary updates the fields that it has, and alone makes no record', async () => {
  const db = await openShop();
  await db.orders.ingest([
    { id: 5, customer: { id: 2, name: 'Dock' } },
    { id: 6, customer: { id: 8 } },
  ]);
  expect(await db.customers.getMany([2, 8])).toMatchObject([{ name: 'Dock', parentId: 1 }, undefined]);
  expect((await db.orders.get(6)).customerId).toBe(8);
});

test('a nested record does not undo unsent work', async () => {
  const db = await openShop({ remote: standInServer() });
  await db.customers.update(2, { name: 'Mine' });
  await db.orders.ingest({ id: 5, customer: { id: 2, name: 'Quay North', likedIds: [1] } });
  expect(await db.customers.get(2)).toMatchObject({ name: 'Mine', likedIds: [1] });
});

test('a nested null is no reference, even to a strict schema', async () => {
  const nodes = defineModel({
    schema: z.strictObject({ id: z.int(), parentId: z.int().nullable() }),
    relations: { parent: { one: 'nodes', field: 'parentId' } },
  });
  const db = await openTestCache({ models: { nodes } });
  await db.nodes.ingest({ id: 2, parent: { id: 1, parent: null } });
  expect(await db.nodes.all()).toEqual([
    { id: 1, parentId: null },
    { id: 2, parentId: 1 },
  ]);
});
