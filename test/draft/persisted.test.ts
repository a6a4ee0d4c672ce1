import { expect, test, vi } from 'vitest';
import { Money, newOrder, openDesk, orderJson } from '../cache/desk.js';

const form = { persist: 'form' };
const set = (fields) => (order) => void Object.assign(order, fields);

test('a named draft survives a reload, and merges with what arrived meanwhile', async () => {
  const { db, reload } = await openDesk();
  const draft = await db.orders.edit(1, form);
  draft.value.shipping.city = 'Lyon';
  await draft.checkpoint();
  const again = await reload();
  await again.orders.ingest(orderJson({ note: 'Ring twice' }));
  expect(await again.orders.drafts()).toMatchObject([{ name: 'form', key: 1, isDirty: true }]);
  const resumed = await again.orders.edit(1, form);
  expect(resumed.changes()).toEqual([{ path: 'shipping.city', from: 'Paris', to: 'Lyon' }]);
  expect(await resumed.save()).toMatchObject({ note: 'Ring twice', shipping: { city: 'Lyon' } });
  expect(await again.orders.drafts()).toEqual([]);
});

test('a save that clashes after a reload keeps the stored draft', async () => {
  const { db, reload } = await openDesk();
  await (await db.orders.edit(1, form)).update(set({ note: 'Mine' }));
  await db.orders.update(1, { note: 'Theirs' });
  const again = await reload();
  await expect((await again.orders.edit(1, form)).save()).rejects.toMatchObject({ code: 'conflict' });
  expect(await again.orders.drafts()).toMatchObject([{ value: { note: 'Mine' } }]);
});

test('invalid values come back as they were typed', async () => {
  const { db, reload } = await openDesk();
  const draft = await db.orders.edit(1, form);
  const typed = { orderedAt: new Date(Number.NaN), paid: Number.NaN, refunded: '1,5', tags: null, note: 10n };
  await draft.update(set({ ...typed, freight: new Money(-5), shipping: { city: '' } }));
  const [resumed] = await (await reload()).orders.drafts();
  expect(resumed.value).toMatchObject(typed);
  expect([resumed.value.freight.cents, resumed.value.shipping]).toEqual([-5, { city: '' }]);
  expect(resumed.validate()).toEqual(draft.validate());
  expect(resumed.validate().length).toBeGreaterThanOrEqual(8);
});

test('the last of many steps is stored, though none was awaited', async () => {
  const { db, reload } = await openDesk();
  const draft = await db.orders.edit(1, form);
  for (const note of ['R', 'Ri', 'Ring']) void draft.update(set({ note }));
  expect(await (await reload()).orders.drafts()).toMatchObject([{ value: { note: 'Ring' } }]);
});

test('a step taken during a save is stored on top of it', async () => {
  const { db } = await openDesk();
  const draft = await db.orders.edit(1, form);
  await Promise.all([draft.update(set({ note: 'a' })), draft.save(), draft.update(set({ note: 'ab' }))]);
  const [stored] = await db.orders.drafts();
  expect(stored.changes()).toEqual([{ path: 'note', from: 'a', to: 'ab' }]);
});

test.each(['reset', 'undo', 'discard'])('%s back to the start removes the stored copy', async (step) => {
  const { db } = await openDesk();
  const draft = await db.orders.edit(1, form);
  await draft.update(set({ note: 'a' }));
  expect(await db.orders.drafts()).toHaveLength(1);
  await draft[step]();
  expect(await db.orders.drafts()).toEqual([]);
});

test("a new record's draft is resumed in place of `initial`, until it is discarded", async () => {
  const { db } = await openDesk();
  await (await db.orders.draft({ note: 'First' }, form)).checkpoint();
  const resumed = await db.orders.draft({ note: 'Second' }, form);
  expect(resumed.value.note).toBe('First');
  await resumed.discard();
  expect(await db.orders.drafts()).toEqual([]);
});

test('a stored draft follows its own key and its references to the keys that the server gives', async () => {
  const { db, reload, server } = await openDesk();
  const customer = await db.customers.create({ name: 'Quay Deli' });
  const order = await db.orders.create(newOrder());
  await (await db.orders.edit(order.id, form)).update(set({ customerId: customer.id }));
  await db.$sync.now();
  const again = await reload();
  for (const key of [order.id, 2])
    expect((await again.orders.edit(key, form)).value).toMatchObject({ id: 2, customerId: 2 });
  await (await again.orders.edit(2, form)).save();
  await again.$sync.now();
  expect(server.orders.get(2).customerId).toBe(2);
});

test('a draft stored with keys that were already replaced still saves', async () => {
  const { db, reload } = await openDesk();
  const customer = await db.customers.create({ name: 'Quay Deli' });
  const draft = await db.orders.edit((await db.orders.create(newOrder())).id, form);
  await db.$sync.now();
  await draft.update(set({ customerId: customer.id }));
  const resumed = await (await reload()).orders.edit(2, form);
  expect(await resumed.save()).toMatchObject({ id: 2, customerId: 2 });
});

test.each(['at once', 'a sync apart'])(
  'two tabs that save one new draft %s create one record',
  async (when) => {
    const { db, openTab, server } = await openDesk();
    const draft = await db.orders.draft(newOrder(), form);
    await draft.checkpoint();
    const [twin] = await (await openTab()).orders.drafts();
    if (when === 'at once') await Promise.all([draft.save(), twin.save()]);
    else for (const step of [draft.save, db.$sync.now, twin.save]) await step();
    await db.$sync.now();
    expect(server.orders.all()).toHaveLength(2);
    expect(await db.orders.count()).toBe(2);
  },
);

test('two tabs that go on from one new draft merge their changes, and clash only on the same field', async () => {
  const { db, openTab } = await openDesk();
  const draft = await db.orders.draft(newOrder(), form);
  await draft.checkpoint();
  const tab = await openTab();
  const [[twin], [rival]] = [await tab.orders.drafts(), await tab.orders.drafts()];
  await draft.update(set({ note: 'Ring' }));
  await draft.save();
  await twin.update(set({ paid: 3 }));
  expect(await twin.save()).toMatchObject({ note: 'Ring', paid: 3 });
  await rival.update(set({ note: 'Knock' }));
  await expect(rival.save()).rejects.toMatchObject({ code: 'conflict', issues: [{ path: 'note' }] });
});

test("a name that holds another record's work is refused, and names are per model", async () => {
  const { db } = await openDesk();
  await db.orders.ingest(orderJson({ id: 2 }));
  await (await db.orders.edit(1, form)).update(set({ note: 'a' }));
  await expect(db.orders.edit(2, form)).rejects.toMatchObject({ code: 'conflict' });
  await expect(db.orders.draft({}, form)).rejects.toMatchObject({ code: 'conflict' });
  expect((await db.customers.edit(1, form)).isDirty).toBe(false);
});

test('a step that cannot be stored reaches onError and stays in the draft', async () => {
  const onError = vi.fn();
  const { db } = await openDesk({ onError });
  const draft = await db.orders.edit(1, form);
  await db.$close();
  await expect(draft.update(set({ note: 'a' }))).rejects.toMatchObject({ code: 'closed' });
  expect(onError).toHaveBeenCalledOnce();
  expect(draft.value.note).toBe('a');
});

test("a new record's draft that went on after its save is resumed, however often", async () => {
  const { db, reload } = await openDesk();
  const draft = await db.orders.draft(newOrder(), form);
  await draft.save();
  await draft.update(set({ note: 'Ring' }));
  await db.$sync.now();
  const again = await reload();
  const resumed = await again.orders.draft({}, form);
  expect(resumed).toMatchObject({ key: 2, isNew: false, value: { note: 'Ring' } });
  await resumed.save();
  await resumed.update(set({ note: 'Ring twice' }));
  expect(await (await again.orders.draft({}, form)).save()).toMatchObject({ id: 2, note: 'Ring twice' });
  expect(await again.orders.count()).toBe(2);
});
