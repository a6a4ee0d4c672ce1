import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { backends, customerDto, orderDto } from './backends.js';
import { endpointsFor } from './models.js';

// Single exchanges, below the engine, whose retries and follow-up reads would hide a dialect's mistake.
for (const backend of backends) {
  const { name, start, options, key: id = 'id', refusal, hasTrash, answersWithoutLines, skip } = backend;
  describe.skipIf(skip)(name, () => {
    const api = {};
    const stamp = options.changedSince.field;
    const createOrder = async (notes) =>
      (await api.orders.create({ dto: orderDto(api.customerId, notes) })).record;
    const edit = ({ record, etag }, fields) =>
      api.orders.update({
        key: record[id],
        base: record,
        dto: { ...record, ...fields },
        fields: Object.keys(fields),
        etag,
      });
    const remove = ({ record, etag }) => api.orders.remove({ key: record[id], base: record, etag });
    const freshOrder = async () => api.orders.read((await createOrder('fresh'))[id]);
    const ids = (records) => records.map((record) => record[id]).sort();

    beforeAll(async () => {
      api.server = await start();
      Object.assign(api, endpointsFor(backend, api.server.origin));
      api.customerId = (await api.customers.create({ dto: customerDto('Vins et alcools') })).record[id];
    });
    afterAll(() => api.server?.close());

    test('a list has each record once, whether it is empty, ends on a full page or on a short one', async () => {
      const created = [];
      for (const count of [0, 20, 23]) {
        while (created.length < count) created.push(await createOrder('listed'));
        expect(ids(await api.orders.listAll())).toEqual(ids(created));
      }
    });

    test('the changed-since filter holds on every page', async () => {
      const old = await api.customers.listAll();
      const newest = (records) => Math.max(...records.map((record) => Date.parse(record[stamp])));
      // Some servers keep whole seconds.
      const boundary = newest([...old, await createOrder('old')]);
      await expect
        .poll(async () => newest([await createOrder('tick')]), { timeout: 10_000 })
        .toBeGreaterThan(boundary);
      for (const [model, dto] of [
        [api.orders, orderDto(api.customerId, 'new')],
        [api.customers, customerDto('new')],
      ]) {
        const created = [];
        while (created.length < 12) created.push((await model.create({ dto })).record);
        const changed = await model.listAll(created[0][stamp]);
        expect(ids(changed)).toEqual(expect.arrayContaining(ids(created)));
        expect(changed.filter((record) => newest([record]) <= boundary)).toEqual([]);
        expect(new Set(ids(changed)).size).toBe(changed.length);
      }
    });

    test('a write changes one record, and is answered with it', async () => {
      const [version, bystander] = [await freshOrder(), await freshOrder()];
      const { record } = await edit(version, { status: 'packed' });
      const lines = answersWithoutLines ? {} : { items: orderDto().items };
      expect(record).toMatchObject({ [id]: version.record[id], status: 'packed', ...lines });
      expect(await remove(await api.orders.read(record[id]))).toEqual({
        kind: 'done',
        status: expect.toBeOneOf([200, 204]),
      });
      expect(await api.orders.read(bystander.record[id])).toEqual(bystander);
    });

    test.skipIf(hasTrash)('a deleted record reads as gone, and an edit of it is stale', async () => {
      const version = await freshOrder();
      await remove(version);
      expect(await api.orders.read(version.record[id])).toBeNull();
      expect(await edit(version, { status: 'packed' })).toMatchObject({ kind: 'stale' });
      await expect(api.orders.probe()).resolves.toBeUndefined();
    });

    if (options.concurrency) {
      test('an edit of an old version is stale, and changes nothing', async () => {
        const version = await freshOrder();
        await edit(version, { notes: 'first' });
        expect(await edit(version, { notes: 'second' })).toMatchObject({ kind: 'stale' });
        expect((await api.orders.read(version.record[id])).record.notes).toBe('first');
      });
    }

    if (refusal) {
      test('a refusal names its field', async () => {
        const { kind, issues } = await edit(await freshOrder(), refusal.fields);
        expect([kind, issues]).toEqual([
          refusal.kind ?? 'refused',
          [{ path: refusal.path, message: expect.stringMatching(/\w/) }],
        ]);
      });
    }
  });
}
