import { describe, expect, test, vi } from 'vitest';
import { gate, newOrder, openDesk, orderJson } from './desk.js';

const nextTask = () => new Promise((resolve) => setTimeout(resolve));

async function visit(tx) {
  const { visits } = await tx.customers.get(1);
  await nextTask();
  await tx.customers.update(1, { visits: visits + 1 });
}

test('nobody sees its writes until all commit, whatever it awaits', async () => {
  const { db } = await openDesk();
  const heard = vi.fn();
  db.$subscribe(heard);
  const [halfway, proceed] = [gate(), gate()];
  const running = db.$transaction(async (tx) => {
    await tx.orders.update(1, { status: 'shipped' });
    halfway.open();
    await proceed.opened;
    await tx.customers.delete(1);
    return 'done';
  });
  await halfway.opened;
  await nextTask();
  expect(await db.orders.first()).toMatchObject({ status: 'open' });
  expect(heard).not.toHaveBeenCalled();
  proceed.open();
  expect(await running).toBe('done');
  expect([await db.orders.pluck('status'), await db.customers.count()]).toEqual([['shipped'], 0]);
  expect(heard).toHaveBeenCalledTimes(2);
});

test.each([
  ['throws', () => Promise.reject(new Error('Card declined')), 'Card declined'],
  ['makes an invalid write', (tx) => tx.customers.create({ name: '' }), 'is invalid'],
  ['leaves an invalid write unawaited', (tx) => void tx.customers.update(1, { name: '' }), 'is invalid'],
])('nothing is saved if, after a timer, it %s', async (_, fail, message) => {
  const { db } = await openDesk();
  const before = await db.$export();
  const running = db.$transaction(async (tx) => {
    await tx.orders.create(newOrder());
    await tx.orders.delete(1);
    await nextTask();
    return fail(tx);
  });
  await expect(running).rejects.toThrow(message);
  expect(await db.$export()).toBe(before);
});

test('writes that it does not await commit with it, and later ones are refused', async () => {
  const { db } = await openDesk();
  const tx = await db.$transaction((tx) => {
    for (const visits of [1, 2, 3]) void tx.customers.update(1, { visits });
    return tx;
  });
  await expect(tx.customers.delete(1)).rejects.toMatchObject({ code: 'closed' });
  expect(await db.customers.get(1)).toMatchObject({ visits: 3 });
});

test('its queries and relations see its own writes', async () => {
  const { db } = await openDesk();
  await db.orders.ingest([orderJson({ id: 2 }), orderJson({ id: 3 })]);
  await db.$transaction(async (tx) => {
    const customer = await tx.customers.create({ name: 'Quay Deli' });
    const added = await tx.orders.duplicate(1, { customerId: customer.id });
    await tx.orders.update(1, { status: 'shipped' });
    await tx.orders.delete(2);
    const open = tx.orders.where({ status: 'open' });
    expect([await open.pluck('id'), await open.count(), await tx.orders.count()]).toEqual([
      [added.id, 3],
      2,
      3,
    ]);
    expect(await open.include('customer').first()).toMatchObject({ customer: { name: 'Quay Deli' } });
    expect(await tx.orders.getMany([1, 2])).toMatchObject([{ status: 'shipped' }, undefined]);
  });
  expect(await db.orders.count()).toBe(3);
});

test("references between its new records reach the server with the server's keys", async () => {
  const { db, server } = await openDesk();
  await db.$transaction(async (tx) => {
    const order = await tx.orders.create(newOrder());
    const customer = await tx.customers.create({ name: 'Quay Deli' });
    await tx.orders.update(order.id, { customerId: customer.id });
    await tx.tags.delete((await tx.tags.create({ label: 'Never sent' })).id);
  });
  expect(await db.$sync.now()).toMatchObject({ pushed: 2, pending: 0, problems: 0 });
  expect(server.orders.get(2).customerId).toBe(2);
});

describe('when it is overtaken', () => {
  test('concurrent increments in two tabs all count', async () => {
    const { db, openTab, reload } = await openDesk();
    const tabs = [db, await openTab()];
    await Promise.all(Array.from({ length: 40 }, (_, n) => tabs[n % 2].$transaction(visit)));
    expect(await (await reload()).customers.get(1)).toMatchObject({ visits: 40 });
  });

  test('two clicks that each look for a record, and create it if it is missing, create one', async () => {
    const { db, openTab } = await openDesk();
    const ensure = async (tx) =>
      (await tx.customers.where({ name: 'Quay Deli' }).first()) ?? tx.customers.create({ name: 'Quay Deli' });
    const results = await Promise.all([db, db, await openTab()].map((tab) => tab.$transaction(ensure)));
    expect(new Set(results.map(({ id }) => id)).size).toBe(1);
    expect(await db.customers.count()).toBe(2);
  });

  test('a pull of a record that it read runs it again, and a pull of others does not', async () => {
    const { db } = await openDesk();
    const arriving = [
      { id: 1, name: 'Renamed' },
      { id: 7, name: 'Unrelated' },
    ];
    const work = vi.fn(async (tx) => {
      const { name } = await tx.customers.first();
      await db.customers.ingest(arriving.shift());
      await tx.orders.update(1, { note: name });
    });
    await db.$transaction(work);
    expect(work).toHaveBeenCalledTimes(2);
    expect(await db.orders.get(1)).toMatchObject({ note: 'Renamed' });
  });

  test('a key that the server replaces meanwhile is followed', async () => {
    const { db } = await openDesk();
    const { id } = await db.customers.create({ name: 'Quay Deli' });
    await db.$transaction(async (tx) => {
      await tx.customers.update(id, { visits: 1 });
      await tx.orders.update(1, { customerId: id });
      await db.$sync.now();
    });
    expect(await db.orders.include('customer').first()).toMatchObject({
      customerId: 2,
      customer: { visits: 1 },
    });
    expect(await db.customers.count()).toBe(2);
  });

  test('one that waits for another transaction does not keep it from its turn', async () => {
    const { db } = await openDesk();
    let runs = 0;
    await db.$transaction(async (tx) => {
      await tx.orders.get(1);
      if (++runs === 1) await db.orders.update(1, { note: 'Overtaking' });
      else await Promise.all([db.$transaction(visit), db.$transaction(visit)]);
    });
    expect(await db.customers.get(1)).toMatchObject({ visits: 2 });
  });

  test("one that always overtakes itself ends with 'conflict'", async () => {
    const { db } = await openDesk();
    const running = db.$transaction(async (tx) => {
      await tx.customers.update(1, { name: 'Never' });
      await db.customers.update(1, (customer) => customer.visits++);
    });
    await expect(running).rejects.toMatchObject({
      code: 'conflict',
      message: expect.stringContaining('`tx`'),
    });
    expect(await db.customers.get(1)).toMatchObject({ name: 'Corner Café' });
  });
});

test.each(['before', 'after'])('its queries find a write whose reference got its key %s it', async (when) => {
  const { db } = await openDesk();
  const { id } = await db.customers.create({ name: 'Quay Deli' });
  const found = await db.$transaction(async (tx) => {
    if (when === 'before') await db.$sync.now();
    await tx.orders.update(1, { customerId: id });
    await db.$sync.now();
    return Promise.all([id, 2].map((customerId) => tx.orders.where({ customerId }).pluck('id')));
  });
  expect(found).toEqual([[1], [1]]);
});
