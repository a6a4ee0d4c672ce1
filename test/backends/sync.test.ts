import 'fake-indexeddb/auto';
import { randomUUID } from 'node:crypto';
import { openCache, rest } from 'haversack';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { backends, customerDto, orderDto } from './backends.js';
import { endpointsFor, modelsFor } from './models.js';

const SEEDED = 25;

const orderInput = (customerId, notes) => ({
  ...orderDto(customerId, notes),
  orderedAt: new Date(orderDto().orderedAt),
});

for (const backend of backends) {
  const { name, start, options, key: id = 'id', refusal, unpaged, hasTrash, listsDeletes, skip } = backend;

  describe.skipIf(skip)(name, () => {
    const models = modelsFor(backend);
    // The server as it is, read past every cache.
    const server = {};
    const stored = async (key) => (await server.orders.read(key))?.record;
    const storedWith = async (notes) =>
      (await server.orders.listAll()).filter((order) => order.notes === notes);
    const seedOrder = async (notes) =>
      (await server.orders.create({ dto: orderDto(server.customerId, notes) })).record[id];

    beforeAll(async () => {
      Object.assign(server, await start());
      Object.assign(server, endpointsFor(backend, server.origin));
      server.customerId = (await server.customers.create({ dto: customerDto('Vins et alcools') })).record[id];
      for (let count = 0; count < SEEDED; count++) await seedOrder('seeded');
    });
    afterAll(() => server.close?.());

    /** A synced cache on a device of its own. `network.lose` picks a request whose reply never comes. */
    async function openClient(overrides = {}) {
      const network = { lists: [], lose: () => false };
      async function lossyFetch(request) {
        const { pathname, search } = new URL(request.url);
        if (request.method === 'GET' && /orders(\/|\.json)?$/.test(pathname) && !search.includes('id=eq')) {
          network.lists.push(decodeURIComponent(search));
        }
        const response = await fetch(request);
        if (!network.lose(request)) return response;
        network.lose = () => false;
        await response.arrayBuffer();
        throw new TypeError('fetch failed');
      }
      const remote = rest({ baseUrl: server.origin, fetch: lossyFetch, ...options, ...overrides });
      const db = await openCache({ name: randomUUID(), models, remote, autoSync: false });
      onTestFinished(() => db.$close());
      await db.$sync.now();
      return { db, orders: db.orders, network, sync: (how) => db.$sync.now(how) };
    }

    test('a first pull brings every page', async () => {
      const { db, orders, network } = await openClient();
      expect(await orders.where({ notes: 'seeded' }).count()).toBe(SEEDED);
      expect(await orders.where({ notes: 'seeded' }).first()).toMatchObject(
        orderInput(server.customerId, 'seeded'),
      );
      expect(network.lists.length).toBeGreaterThanOrEqual(unpaged ? 1 : 3);
      expect(await db.$sync.problems()).toEqual([]);
    });

    test("an order for a new customer arrives once, with the customer's real key", async () => {
      const { db, orders, sync } = await openClient();
      const customer = await db.customers.create(customerDto('Made offline'));
      const order = await orders.create(orderInput(customer[id], 'referring'));
      expect(await sync()).toMatchObject({ pushed: 2, pending: 0, problems: 0 });
      const customers = (await server.customers.listAll()).filter(({ name }) => name === 'Made offline');
      expect(customers).toHaveLength(1);
      const arrived = await storedWith('referring');
      // Strapi shows a reference only as the record that it leads to.
      expect(arrived.map((one) => one.customerId ?? one.customer[id])).toEqual([customers[0][id]]);
      expect(await orders.get(order[id])).toMatchObject({
        [id]: arrived[0][id],
        customerId: customers[0][id],
      });
    });

    test('an edit changes its own field and keeps the rest', async () => {
      const key = await seedOrder('edited');
      const { orders, sync } = await openClient();
      const before = await stored(key);
      const draft = await orders.edit(key);
      draft.value.shipping.city = 'Besançon';
      await draft.save();
      expect(await sync()).toMatchObject({ pushed: 1, pending: 0, problems: 0 });
      const { items, orderedAt, notes, shipping } = before;
      expect(await stored(key)).toMatchObject({
        items,
        orderedAt,
        notes,
        shipping: { ...shipping, city: 'Besançon' },
      });
    });

    test('a line is removed and another added, and the one between them stays', async () => {
      const key = await seedOrder('lines');
      const { orders, sync } = await openClient();
      await orders.update(key, (order) => {
        order.items = [order.items[1], { productId: 3, quantity: 4, unitPrice: '2.50' }];
      });
      for (const _ of [1, 2, 3]) expect(await sync()).toMatchObject({ pending: 0, problems: 0 });
      const lines = [
        { productId: 2, quantity: 2 },
        { productId: 3, quantity: 4 },
      ];
      expect([(await stored(key)).items, (await orders.get(key)).items]).toMatchObject([lines, lines]);
    });

    test("two clients' edits of different fields and lines merge", async () => {
      const key = await seedOrder('merged');
      const [ann, bob] = [await openClient(), await openClient()];
      await ann.orders.update(key, (order) => {
        order.shipping.city = 'Lyon';
        order.items[0].quantity = 7;
      });
      await bob.orders.update(key, (order) => {
        order.shipping.street = '2 quai Perrache';
        order.items[1].quantity = 9;
      });
      for (const client of [ann, bob, ann])
        expect(await client.sync()).toMatchObject({ pending: 0, problems: 0 });
      for (const order of [await stored(key), await ann.orders.get(key), await bob.orders.get(key)]) {
        expect(order).toMatchObject({
          shipping: { city: 'Lyon', street: '2 quai Perrache' },
          items: [{ quantity: 7 }, { quantity: 9 }],
        });
      }
    });

    test('edits of one field are a conflict, and overwrite nothing until it is resolved', async () => {
      const key = await seedOrder('disputed');
      const [ann, bob] = [await openClient(), await openClient()];
      await ann.orders.update(key, { notes: 'from Ann' });
      await bob.orders.update(key, { notes: 'from Bob' });
      await ann.sync();
      await bob.sync();
      const problems = await bob.db.$sync.problems();
      expect(problems).toMatchObject([{ kind: 'conflict', key, paths: ['notes'] }]);
      expect((await stored(key)).notes).toBe('from Ann');
      await problems[0].resolve('mine');
      expect(await bob.sync()).toMatchObject({ pending: 0, problems: 0 });
      expect((await stored(key)).notes).toBe('from Bob');
    });

    test('a delete reaches the server and another client, and takes no other record', async () => {
      const key = await seedOrder('deleted');
      const [ann, bob] = [await openClient(), await openClient()];
      const count = await bob.orders.count();
      await ann.orders.delete(key);
      expect(await ann.sync()).toMatchObject({ pushed: 1, pending: 0, problems: 0 });
      expect((await stored(key))?.status).toBe(hasTrash ? 'trash' : undefined);
      await bob.sync({ full: !listsDeletes });
      expect(await bob.orders.get(key)).toBeUndefined();
      expect(await bob.orders.count()).toBe(count - 1);
    });

    test('a delete of what another client has since edited is a conflict, and deletes nothing', async () => {
      const key = await seedOrder('wanted');
      const [ann, bob] = [await openClient(), await openClient({ pull: false })];
      await bob.orders.refresh(key);
      await ann.orders.update(key, { notes: 'still wanted' });
      await ann.sync();
      await bob.orders.delete(key);
      await bob.sync();
      expect(await stored(key)).toMatchObject({ notes: 'still wanted' });
      expect(await bob.db.$sync.problems()).toMatchObject([{ kind: 'conflict', key }]);
    });

    if (refusal) {
      test('a refusal becomes a problem with its field, and a fix clears it', async () => {
        const key = await seedOrder('refused');
        const { db, orders, sync } = await openClient();
        await orders.update(key, refusal.fields);
        await sync();
        expect(await db.$sync.problems()).toMatchObject([
          { kind: 'rejected', key, issues: [{ path: refusal.path }] },
        ]);
        await orders.update(key, orderInput(server.customerId, 'fixed'));
        expect(await sync()).toMatchObject({ pending: 0, problems: 0 });
        expect((await stored(key)).notes).toBe('fixed');
      });
    }

    test.each([
      ['every field sent', {}],
      ['matchOn', { resources: { orders: { ...options.resources?.orders, matchOn: ['notes'] } } }],
    ])('a create whose reply is lost is not doubled (%s)', async (notes, overrides) => {
      const { orders, network, sync } = await openClient(overrides);
      const order = await orders.create(orderInput(server.customerId, notes));
      network.lose = ({ method }) => method === 'POST';
      await expect(sync()).rejects.toMatchObject({ code: 'offline' });
      expect(await sync()).toMatchObject({ pending: 0, problems: 0 });
      const arrived = await storedWith(notes);
      expect(arrived).toHaveLength(1);
      expect((await orders.get(order[id]))[id]).toBe(arrived[0][id]);
      expect(await orders.where({ notes }).count()).toBe(1);
    });

    test('a later pull asks only for changes, and gets them', async () => {
      const { orders, network, sync } = await openClient();
      const key = await seedOrder('recent');
      network.lists.length = 0;
      await sync();
      expect(await orders.get(key)).toMatchObject({ notes: 'recent' });
      expect(network.lists[0]).toMatch(/(updated|modified).*\d{4}-\d\d-\d\d/);
    });
  });
}
