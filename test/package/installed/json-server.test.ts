import { existsSync, readFileSync } from 'node:fs';
import { copyFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import jsonServer from 'json-server';
import { build } from 'vite';
import { beforeAll, expect, inject, onTestFinished, test } from 'vitest';
import { eventually, newContext, openTab, SETTLED, statusOf } from '../../browser/harness/tabs.js';
import { listen } from '../../rest/harness.js';
import { root } from '../manifest.js';

const project = inject('project');
const northwind = join(root, '../shared/northwind');

beforeAll(async () => {
  await copyFile(join(import.meta.dirname, 'app.js'), join(project, 'app.js'));
  const page = '<!doctype html><link rel="icon" href="data:,"><script type="module" src="./app.js"></script>';
  await writeFile(join(project, 'index.html'), page);
  await build({ root: project, configFile: false, logLevel: 'silent' });
});

async function serve(data) {
  const app = jsonServer.create();
  // Cacheable, so that the page opens offline.
  app.get(['/index.html', '/assets/*'], (request, response) =>
    response.sendFile(request.path, { root: join(project, 'dist'), maxAge: '1h' }),
  );
  app.use(jsonServer.defaults({ logger: false }), jsonServer.router(structuredClone(data)));
  const { origin, close } = await listen(app);
  onTestFinished(close);
  return origin;
}

/** The main job. Resolves to what the app could read when it was opened offline, before any edit. */
async function workOffline(data) {
  const origin = await serve(data);
  const context = await newContext();
  const openApp = async () => {
    const page = await openTab(context, `${origin}/index.html`);
    await page.evaluate(() => opening);
    return page;
  };
  const [edited, ...untouched] = data.orders;
  const newCustomer = { id: 'QUAYD', companyName: 'Quay Deli' };
  const newOrder = {
    customerId: 'QUAYD',
    orderDate: '2026-03-01',
    freight: 4,
    shipping: { city: 'Brest' },
    items: [{ productId: 1, unitPrice: 7.5, quantity: 3, discount: 0 }],
  };

  const online = await openApp();
  await online.evaluate(() => db.$sync.now());
  await online.close();
  await context.setOffline(true);

  const offline = await openApp();
  const readBack = await offline.evaluate(async () => {
    const orders = await db.orders.all();
    const lines = orders.flatMap(({ items }) => items);
    const total = lines.reduce((sum, line) => sum + line.unitPrice * line.quantity * (1 - line.discount), 0);
    return { orders: orders.length, total: total.toFixed(2) };
  });
  await offline.evaluate(
    async ([key, customer, order]) => {
      const draft = await db.orders.edit(key);
      draft.value.shipping.city = 'Quimper';
      draft.value.items[0].quantity = 99;
      await draft.save();
      await db.customers.create(customer);
      await db.orders.create(order);
    },
    [edited.id, newCustomer, newOrder],
  );
  await offline.close();

  const headers = { 'content-type': 'application/json' };
  await fetch(`${origin}/orders/${edited.id}`, { method: 'PATCH', headers, body: '{"freight":77.7}' });

  const reopened = await openApp();
  expect(await reopened.evaluate((key) => db.orders.get(key), edited.id)).toMatchObject({
    shipping: { city: 'Quimper' },
  });
  await eventually(() => statusOf(reopened)).toEqual({ state: 'offline', pending: 3, problems: 0 });
  await context.setOffline(false);
  await eventually(() => statusOf(reopened)).toEqual(SETTLED);

  const merged = {
    ...edited,
    freight: 77.7,
    shipping: { ...edited.shipping, city: 'Quimper' },
    items: edited.items.with(0, { ...edited.items[0], quantity: 99 }),
  };
  expect(await (await fetch(`${origin}/db`)).json()).toEqual({
    customers: [...data.customers, newCustomer],
    orders: [merged, ...untouched, { ...newOrder, id: data.orders.at(-1).id + 1 }],
  });
  return readBack;
}

test('the installed library does the main job against json-server 0.17, and keeps undeclared fields', async () => {
  const orders = Array.from({ length: 250 }, (_, index) => ({
    id: index + 1,
    customerId: 'CORNR',
    orderDate: '2026-01-15',
    freight: 5,
    warehouse: 'North',
    shipping: { city: 'Lyon', floor: null },
    items: [{ productId: 1, unitPrice: 10, quantity: 2, discount: 0.25, batch: 'B7' }],
  }));
  const customers = [{ id: 'CORNR', companyName: 'Corner Café', phone: '555' }];
  expect(await workOffline({ orders, customers })).toEqual({ orders: 250, total: '3750.00' });
});

test.runIf(existsSync(northwind))('it does the same on Northwind, in ../shared/northwind', async () => {
  const read = (name) => JSON.parse(readFileSync(join(northwind, `${name}.json`), 'utf8'));
  const readBack = await workOffline({ orders: read('orders'), customers: read('customers') });
  expect(readBack).toEqual({ orders: 830, total: '1265793.04' });
});
