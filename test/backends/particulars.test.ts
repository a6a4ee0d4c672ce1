import { codecs, defineModel, paging, rest } from 'haversack';
import * as dialects from 'haversack/dialects';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import * as z from 'zod';
import { openTestCache } from '../support/caches.js';
import { rounds, SETTLED } from '../sync/support/plain.js';
import { soleProblem } from '../sync/support/shop.js';
import {
  hasInstalledBackends,
  startCap,
  startFastApi,
  startFortune,
  startStrapi,
  startWordPress,
} from './servers/installed.js';
import { startShopifyModel, startWooCommerceModel } from './servers/modelled-shops.js';

// What each back end does that the shared suite has no place for.

/** Runs the server for the tests of this `describe`. */
function use(start) {
  const server = { origin: '', close: () => {} };
  beforeAll(async () => void Object.assign(server, await start()));
  afterAll(() => server.close());
  return {
    async open(models, options) {
      const db = await openTestCache({ models, remote: rest({ baseUrl: server.origin, ...options }) });
      await db.$sync.now();
      return db;
    },
    async ask(path, method = 'GET', body = undefined) {
      const headers = { 'content-type': 'application/json', ...(method === 'DELETE' && { 'if-match': '*' }) };
      const text = await (
        await fetch(`${server.origin}/${path}`, { method, headers, body: JSON.stringify(body) })
      ).text();
      return text && JSON.parse(text);
    },
  };
}

const model = (fields, options = {}) => defineModel({ schema: z.object(fields), ...options });
const items = z.array(z.object({ productId: z.int(), quantity: z.int() })).default([]);
const line = (productId) => ({ productId, quantity: 1 });
const productsOf = (lines) => lines.map(({ productId }) => productId);
const pathsOf = ({ issues }) => issues.map(({ path }) => path);

describe.skipIf(!hasInstalledBackends)('SAP CAP', () => {
  const { open, ask } = use(startCap);
  const dialect = dialects.odata();
  const fields = { id: z.int(), status: z.string(), items, updatedAt: codecs.date() };
  const orders = model(fields, { serverFields: ['updatedAt'], listKeys: { items: 'productId' } });
  const byClientKey = model({ id: z.string(), text: z.string() }, { keySource: 'client' });

  test("the changed-since condition is joined to the app's own filter", async () => {
    const params = { $filter: "status eq 'rush' or status eq 'late'" };
    await ask('orders', 'POST', { status: 'rush' });
    const filters = [];
    const spy = (request) => filters.push(new URL(request.url).searchParams.get('$filter')) && fetch(request);
    const db = await open({ orders }, { dialect, params, changedSince: { field: 'updatedAt' }, fetch: spy });
    for (const status of ['late', 'calm']) await ask('orders', 'POST', { status });
    await db.$sync.now();
    expect(await db.orders.pluck('status')).toEqual(['rush', 'late']);
    expect(filters.at(-1)).toMatch(/^\(status eq 'rush' or status eq 'late'\) and updatedAt ge \d{4}-/);
  });

  test.each([
    ['tags', "O'Brien & sons (50%)"],
    ['tags', "x') or ('1"],
    ['visits', '3f2b8c1e-5d4a-4b6c-9e7f-0a1b2c3d4e5f'],
  ])('%s are edited and deleted under the key %s', async (name, id) => {
    const db = await open({ [name]: byClientKey }, { dialect });
    const stored = async () => (await ask(name)).value.filter((one) => one.id === id);
    await db[name].create({ id, text: 'First' });
    await db.$sync.now();
    await db[name].update(id, { text: 'Second' });
    expect([await db.$sync.now(), await stored()]).toMatchObject([SETTLED, [{ text: 'Second' }]]);
    await db[name].delete(id);
    expect([await db.$sync.now(), await stored()]).toMatchObject([SETTLED, []]);
  });

  test('lines of which `$expand` shows only some are not written, and other fields are', async () => {
    const { id } = await ask('orders', 'POST', { status: 'open', items: [line(1), line(2)] });
    const db = await open(
      { orders },
      { dialect, params: { $expand: 'shipping,items($orderby=productId;$top=1)' } },
    );
    await db.orders.update(id, { status: 'packed' });
    expect(await db.$sync.now()).toMatchObject(SETTLED);
    await db.orders.update(id, (order) => void order.items[0].quantity++);
    await db.$sync.now();
    expect(db.$sync.status).toMatchObject({
      pending: 1,
      error: { message: expect.stringContaining('only a part of "items"') },
    });
    expect(productsOf((await ask(`orders(${id})?$expand=items`)).items)).toEqual([1, 2]);
  });

  test("under `$select`, the further fields of a write's reply make no conflict of a later delete", async () => {
    const { id } = await ask('orders', 'POST', { status: 'open', notes: 'Not selected' });
    const db = await open({ orders }, { dialect, params: { $select: 'id,status,updatedAt' } });
    await db.orders.update(id, { status: 'packed' });
    await db.$sync.now({ pull: false });
    await db.orders.delete(id);
    expect(await db.$sync.now({ pull: false })).toMatchObject(SETTLED);
  });

  test('a create whose reply is lost is found, though the server holds its lines in another order', async () => {
    let isLost = false;
    async function loseReply(request) {
      const response = await fetch(request);
      if (request.method !== 'POST' || isLost) return response;
      isLost = true;
      throw new TypeError('fetch failed');
    }
    const db = await open(
      { orders },
      { dialect, params: { $expand: 'items($orderby=productId)' }, fetch: loseReply },
    );
    await db.orders.create({ status: 'unordered', items: [line(2), line(1)] });
    await db.$sync.now().catch(() => {});
    expect(await rounds(db, 3)).toMatchObject(SETTLED);
    expect(await db.orders.where({ status: 'unordered' }).count()).toBe(1);
  });

  test('an edit does not bring back a record that is deleted just before it arrives', async () => {
    await ask('tags', 'POST', { id: 'brief', text: 'First' });
    async function deleteFirst(request) {
      if (request.method === 'PATCH') await ask("tags('brief')", 'DELETE');
      return fetch(request);
    }
    const db = await open({ tags: byClientKey }, { dialect, fetch: deleteFirst });
    await db.tags.update('brief', { text: 'Second' });
    await db.$sync.now();
    expect((await soleProblem(db, 'conflict')).theirs).toBeUndefined();
    expect((await ask("tags('brief')")).error.code).toBe('404');
  });

  test("without the dialect, and with `$expand` in `params` alone, a new line erases nobody's", async () => {
    const { id } = await ask('orders', 'POST', { status: 'open', items: [line(1)] });
    const db = await open(
      { orders },
      {
        params: { $expand: 'items' },
        unwrap: { list: (body) => body.value },
        paging: paging.nextUrl({ next: (body) => body['@odata.nextLink'] }),
        concurrency: 'etag',
        resources: { orders: { itemPath: (key) => `orders(${key})` } },
      },
    );
    const other = await open({ orders }, { dialect, params: { $expand: 'items' } });
    await other.orders.update(id, (order) => void order.items.push(line(2)));
    await other.$sync.now();
    await db.orders.update(id, (order) => void order.items.push(line(3)));
    await db.$sync.now({ pull: false });
    expect(await rounds(db, 2)).toMatchObject(SETTLED);
    expect(productsOf((await ask(`orders(${id})?$expand=items`)).items)).toEqual([1, 2, 3]);
  });
});

describe.skipIf(!hasInstalledBackends)('Strapi', () => {
  const { open, ask } = use(() => startStrapi('drafts'));
  const documentId = z.string();
  const models = {
    customers: model({ documentId, name: z.string() }, { key: 'documentId' }),
    orders: model(
      { documentId, customerId: documentId.nullable(), items, extra: z.json().default(null) },
      {
        key: 'documentId',
        listKeys: { items: 'productId' },
        relations: { customer: { one: 'customers', field: 'customerId' } },
      },
    ),
  };
  const options = (params, recreateComponents = true) => ({
    dialect: dialects.strapi({ recreateComponents }),
    resources: { orders: { params } },
  });

  async function addLineBesideNestedData(status) {
    const data = { items: [{ ...line(1), from: { city: 'Lund' } }] };
    const { documentId: key } = (await ask('orders', 'POST', { data })).data;
    const db = await open(models, options({ populate: ['items', 'customer'], status }, false));
    await db.orders.update(key, (order) => void order.items.push(line(2)));
    await rounds(db, 2);
    const stored = await ask(`orders/${key}?status=${status}&populate[items][populate]=*`);
    return { db, key, lines: stored.data.items };
  }

  test("a draft's lines keep what `populate` does not show, and the draft can be deleted", async () => {
    const { db, key, lines } = await addLineBesideNestedData('draft');
    expect(lines).toMatchObject([{ from: { city: 'Lund' } }, { productId: 2 }]);
    await db.orders.delete(key);
    expect([await db.$sync.now(), await ask(`orders/${key}?status=draft`)]).toMatchObject([
      SETTLED,
      { data: null },
    ]);
  });

  test("an edit of a published record's lines is refused with the option to set, rather than erasing what they hold", async () => {
    const { db, lines } = await addLineBesideNestedData('published');
    expect(lines).toMatchObject([{ from: { city: 'Lund' } }]);
    expect((await soleProblem(db, 'rejected')).issues).toEqual([
      { path: 'items', message: expect.stringContaining('recreateComponents') },
    ]);
  });

  test('a to-many relation is added to, reordered and taken from, and an unpublished record stays linked', async () => {
    const create = async (path, data) => (await ask(path, 'POST', { data })).data.documentId;
    const hidden = await create('customers?status=draft', { name: 'Hidden' });
    const [ann, bob] = [
      await create('customers', { name: 'Ann' }),
      await create('customers', { name: 'Bob' }),
    ];
    const key = await create('orders', { watchers: [hidden, ann] });
    const relations = { watchers: { many: 'customers', field: 'watcherIds' } };
    const orders = model({ documentId, watcherIds: z.array(documentId) }, { key: 'documentId', relations });
    const db = await open({ ...models, orders }, options({ populate: 'watchers' }));
    for (const watcherIds of [[ann, bob], [bob, ann], [ann]]) {
      await db.orders.update(key, { watcherIds });
      expect(await rounds(db, 3)).toMatchObject(SETTLED);
      const { watchers } = (await ask(`orders/${key}?status=draft&populate=watchers`)).data;
      expect(watchers.map((one) => one.documentId)).toEqual([hidden, ...watcherIds]);
    }
  });

  test('a block of a dynamic zone is edited', async () => {
    const blocks = [{ __component: 'shop.line', quantity: 1, from: { city: 'Lund' } }];
    const { documentId: key } = (await ask('orders', 'POST', { data: { blocks } })).data;
    const orders = model(
      { documentId, blocks: z.array(z.object({ quantity: z.int() })) },
      { key: 'documentId' },
    );
    const db = await open({ orders }, options({ 'populate[blocks][populate]': '*', status: 'draft' }, false));
    await db.orders.update(key, (order) => void order.blocks[0].quantity++);
    expect(await rounds(db, 3)).toMatchObject(SETTLED);
    const stored = await ask(`orders/${key}?status=draft&populate[blocks][populate]=*`);
    expect(stored.data.blocks).toMatchObject([{ quantity: 2, from: { city: 'Lund' } }]);
  });

  test('a reference is changed and cleared', async () => {
    const db = await open(models, options({ populate: ['customer', 'items'] }));
    const [ann, bob] = [
      await db.customers.create({ name: 'Ann' }),
      await db.customers.create({ name: 'Bob' }),
    ];
    const order = await db.orders.create({ customerId: ann.documentId });
    for (const customer of [ann, bob, undefined]) {
      await db.orders.update(order.documentId, { customerId: customer?.documentId ?? null });
      expect(await rounds(db, 3)).toMatchObject(SETTLED);
      const { documentId: key } = await db.orders.get(order.documentId);
      expect((await ask(`orders/${key}?populate=customer`)).data.customer?.name).toBe(customer?.name);
    }
  });

  test.each([
    { populate: ['items', 'customer'] },
    { 'populate[0]': 'customer', 'populate[1]': 'items' },
    { 'populate[items]': true, 'populate[customer][fields][0]': 'name' },
  ])('with %j, lines can be edited again and again, and an id in a JSON field stays', async (params) => {
    const extra = { id: 7, note: 'Ours' };
    const { documentId: key } = (await ask('orders', 'POST', { data: { items: [line(1)], extra } })).data;
    const db = await open(models, options(params));
    for (const productId of [2, 3]) {
      await db.orders.update(key, (order) => void order.items.push(line(productId)));
      expect(await rounds(db, 2)).toMatchObject(SETTLED);
    }
    expect(productsOf((await ask(`orders/${key}?populate=items`)).data.items)).toEqual([1, 2, 3]);
    expect((await db.orders.get(key)).extra).toEqual(extra);
  });
});

describe.skipIf(!hasInstalledBackends)('JSON:API by Fortune', () => {
  const { open } = use(startFortune);
  const id = z.string();
  const models = {
    labels: model({ id, text: z.string() }),
    lines: model(
      { id, orderId: id, labelIds: z.array(id).default([]), quantity: z.int() },
      {
        relations: {
          order: { one: 'sales', field: 'orderId' },
          labels: { many: 'labels', field: 'labelIds' },
        },
      },
    ),
    sales: model({ id, notes: z.string() }, { relations: { lines: { many: 'lines', inverse: 'order' } } }),
  };
  const dialect = dialects.jsonApi({ types: { sales: 'orders' } });

  test('relationships to one and to many are written, and come back with the records that a list includes', async () => {
    const writer = await open(models, { dialect });
    const labels = [
      await writer.labels.create({ text: 'Cold' }),
      await writer.labels.create({ text: 'Glass' }),
    ];
    const sale = await writer.sales.create({ notes: 'With lines' });
    await writer.lines.create({ orderId: sale.id, quantity: 3, labelIds: labels.map((label) => label.id) });
    expect(await rounds(writer, 3)).toMatchObject(SETTLED);
    const resources = { sales: { params: { include: 'lines' } }, lines: { pull: false } };
    const reader = await open(models, { dialect, resources });
    const [{ lines }] = await reader.sales.include('lines').all();
    expect(lines).toEqual(await writer.lines.all());
    expect(lines[0].labelIds.toSorted()).toEqual(await reader.labels.pluck('id'));
  });
});

describe.skipIf(!hasInstalledBackends)('FastAPI', () => {
  const { open, ask } = use(startFastApi);

  test('a field that the model for updates leaves out is reported, and the others are stored', async () => {
    const { id } = await ask('customers/', 'POST', { name: 'Ann', city: 'Reims', country: 'France' });
    const customers = model({ id: z.int(), city: z.string(), country: z.string() });
    const db = await open({ customers }, { dialect: dialects.fastApi() });
    await db.customers.update(id, { city: 'Ghent', country: 'Belgium' });
    await rounds(db, 2);
    expect(pathsOf(await soleProblem(db, 'rejected'))).toEqual(['country']);
    expect([await ask(`customers/${id}`), await db.customers.get(id)]).toMatchObject([
      { city: 'Ghent' },
      { country: 'Belgium' },
    ]);
  });
});

describe.skipIf(!hasInstalledBackends)('WordPress', () => {
  const { open, ask } = use(startWordPress);
  const text = z.string();
  const posts = model(
    { id: z.int(), title: text, content: text, modified_gmt: codecs.date() },
    { serverFields: ['modified_gmt'] },
  );
  const options = { dialect: dialects.wordPress(), changedSince: { field: 'modified_gmt' } };

  test('a draft is written and read as it was typed, and its edits reach another device', async () => {
    const [ann, bob] = [await open({ posts }, options), await open({ posts }, options)];
    const typed = { title: 'Fish & "chips" -- it\'s 5 < 6', content: 'One\n\nTwo... C:\\temp' };
    const { id } = await ann.posts.create({ title: 'First', content: '' });
    for (const db of [ann, bob]) await db.$sync.now();
    await ann.posts.update(id, typed);
    for (const db of [ann, ann, bob]) expect(await db.$sync.now()).toMatchObject(SETTLED);
    expect(await bob.posts.get((await ann.posts.get(id)).id)).toMatchObject(typed);
  });

  test('terms, which have no status, are listed and edited', async () => {
    const db = await open(
      { categories: model({ id: z.int(), name: text }) },
      { dialect: dialects.wordPress() },
    );
    await db.categories.update(1, { name: 'General' });
    expect([await db.$sync.now(), await ask('categories/1')]).toMatchObject([SETTLED, { name: 'General' }]);
  });

  test('without the dialect, a write of the rendered title is reported as ignored', async () => {
    const db = await open({ posts: model({ id: z.int(), title: z.object({ rendered: text }) }) }, {});
    await db.posts.update(1, { title: { rendered: 'Lost' } });
    await rounds(db, 2);
    expect(pathsOf(await soleProblem(db, 'rejected'))).toEqual(['title.rendered']);
  });
});

const shopOrders = model(
  {
    id: z.int(),
    status: z.string(),
    line_items: z.array(z.object({ id: z.int().optional(), sku: z.string() })),
  },
  { listKeys: { line_items: 'id' } },
);
const line_items = [{ sku: 'tea' }, { sku: 'jam' }];

describe('a model of WooCommerce', () => {
  const { open, ask } = use(startWooCommerceModel);

  test('a line that is replaced does not come back beside its replacement', async () => {
    const { id } = await ask('orders', 'POST', { status: 'pending', line_items });
    const db = await open({ orders: shopOrders }, { dialect: dialects.wooCommerce() });
    await db.orders.update(id, (order) => {
      order.line_items.splice(0, 1, { sku: 'oar' });
      order.line_items[1].sku = 'jar';
    });
    expect(await rounds(db, 3)).toMatchObject(SETTLED);
    expect((await ask(`orders/${id}`)).line_items).toMatchObject([{ sku: 'jar' }, { sku: 'oar' }]);
  });
});

describe('a model of Shopify', () => {
  const { open, ask } = use(startShopifyModel);

  test('a closed order is listed, and an edit of its lines is reported', async () => {
    const { order } = await ask('orders.json', 'POST', { order: { status: 'closed', line_items } });
    const db = await open({ orders: shopOrders }, { dialect: dialects.shopify() });
    await db.orders.update(order.id, { line_items: [{ sku: 'tea' }] });
    await rounds(db, 2);
    expect(pathsOf(await soleProblem(db, 'rejected'))).toEqual([expect.stringMatching(/^line_items/)]);
  });
});
