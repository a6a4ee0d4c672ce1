import { defineModel } from 'haversack';
import { describe, expect, test } from 'vitest';
import * as z from 'zod';
import { newOrder, openDesk, orderJson } from '../cache/desk.js';
import { openTestCache } from '../support/caches.js';

async function editing() {
  const desk = await openDesk();
  return { ...desk, draft: await desk.db.orders.edit(1) };
}

test('a draft tells its changes and its issues by path', async () => {
  const { draft } = await editing();
  expect(draft).toMatchObject({ key: 1, isNew: false, isDirty: false, name: undefined });
  draft.value.shipping.city = '';
  draft.value.items[1].quantity = 4;
  draft.value.orderedAt = new Date(0);
  expect(draft.changes()).toEqual([
    { path: 'orderedAt', from: new Date('2026-03-01T09:30:00Z'), to: new Date(0) },
    { path: 'shipping.city', from: 'Paris', to: '' },
    { path: 'items.1.quantity', from: 1, to: 4 },
  ]);
  expect(draft.validate()).toEqual([{ path: 'shipping.city', message: expect.any(String) }]);
  expect(draft.value.units).toBe(6);
});

test("a save writes only what changed, in the server's own spelling otherwise", async () => {
  const { db, draft, server } = await editing();
  await draft.save();
  expect(db.$sync.status.pending).toBe(0);
  draft.value.shipping.city = 'Lyon';
  await draft.save();
  await db.$sync.now();
  expect(server.orders.get(1)).toEqual(
    orderJson({ shipping: { city: 'Lyon', street: 'Rue Neuve', dock: 4 } }),
  );
});

test('an invalid save names the model, key and path, and changes neither the cache nor the draft', async () => {
  const { db, draft } = await editing();
  const { value } = draft;
  value.items[0].quantity = 0;
  await expect(draft.save()).rejects.toMatchObject({
    code: 'invalid',
    message: expect.stringMatching(/^orders 1 .*items\.0\.quantity/),
  });
  expect(draft.value).toBe(value);
  expect(draft.isDirty).toBe(true);
  expect(await db.orders.stateOf(1)).toMatchObject({ status: 'synced' });
});

describe('with changes that arrived while the draft was open', () => {
  test('different fields and different lines merge', async () => {
    const { db, draft } = await editing();
    draft.value.shipping.city = 'Lyon';
    draft.value.items[1].quantity = 5;
    const items = [{ sku: 'egg', quantity: 6 }, ...orderJson().items];
    await db.orders.ingest(orderJson({ shipping: { city: 'Paris', street: 'Rue Haute' }, items }));
    await db.orders.update(1, { note: 'Ring twice' });
    const expected = { shipping: { city: 'Lyon', street: 'Rue Haute' }, note: 'Ring twice', units: 13 };
    expect(await draft.save()).toMatchObject(expected);
    expect(draft).toMatchObject({ value: expected, isDirty: false });
  });

  test.each([
    ['mine', 'Lyon'],
    ['theirs', 'Nice'],
  ])("a clash rejects and keeps the draft; '%s' then wins that path alone", async (onConflict, city) => {
    const { db, draft } = await editing();
    Object.assign(draft.value, { note: 'Mine', shipping: { city: 'Lyon', street: 'Rue Neuve' } });
    const theirs = await db.orders.update(1, {
      status: 'shipped',
      shipping: { city: 'Nice', street: 'Rue Neuve' },
    });
    await expect(draft.save()).rejects.toMatchObject({
      code: 'conflict',
      key: 1,
      issues: [{ path: 'shipping.city' }],
    });
    expect(await db.orders.get(1)).toBe(theirs);
    expect(draft.value).toMatchObject({ status: 'open', shipping: { city: 'Lyon' } });
    expect(await draft.save({ onConflict })).toMatchObject({
      note: 'Mine',
      status: 'shipped',
      shipping: { city },
    });
  });

  test('the same change on both sides is no clash', async () => {
    const { db, draft } = await editing();
    draft.value.orderedAt = new Date(0);
    await db.orders.ingest(orderJson({ orderedAt: '1970-01-01T01:00:00+01:00' }));
    await draft.save();
    expect(db.$sync.status.pending).toBe(0);
  });

  test('a merge that fails the schema is a clash', async () => {
    const { db, draft } = await editing();
    draft.value.refunded = 8;
    await db.orders.update(1, { paid: 5 });
    await expect(draft.save()).rejects.toMatchObject({ code: 'conflict', issues: [{ path: 'refunded' }] });
    expect(await draft.save({ onConflict: 'mine' })).toMatchObject({ paid: 10, refunded: 8 });
  });

  test('two variants are never mixed', async () => {
    const { db, draft } = await editing();
    draft.value.payment.last4 = '1111';
    await db.orders.update(1, { payment: { kind: 'invoice', days: 30 } });
    await expect(draft.save()).rejects.toMatchObject({ code: 'conflict', issues: [{ path: 'payment' }] });
    const { payment } = await draft.save({ onConflict: 'mine' });
    expect(payment).toEqual({ kind: 'card', last4: '1111', expires: expect.any(Date) });
  });

  test.each([
    ['here', ({ db }) => db.orders.delete(1)],
    [
      'on the server',
      ({ db, server }) => Promise.resolve(server.orders.delete(1)).then(() => db.$sync.now()),
    ],
  ])("a record deleted %s comes back only with 'mine'", async (_, remove) => {
    const desk = await editing();
    const { db, draft, server } = desk;
    draft.value.note = 'Still wanted';
    await remove(desk);
    await expect(draft.save()).rejects.toMatchObject({ code: 'not-found' });
    await draft.save({ onConflict: 'mine' });
    await db.$sync.now();
    expect(server.orders.all()).toMatchObject([{ note: 'Still wanted' }]);
  });

  test('keys that the server has given since are no clash', async () => {
    const { db, server } = await openDesk();
    const customer = await db.customers.create({ name: 'Quay Deli' });
    const order = await db.orders.create(newOrder({ customerId: customer.id }));
    const draft = await db.orders.edit(order.id);
    await db.$sync.now();
    draft.value.note = 'Later';
    expect(await draft.save()).toMatchObject({ id: 2, customerId: 2, note: 'Later' });
    await db.$sync.now();
    expect(server.orders.all()).toMatchObject([{ id: 1 }, { id: 2, customerId: 2, note: 'Later' }]);
  });
});

describe('a draft of a new record', () => {
  test('starts with the defaults, lists what is missing, and stores nothing until it is saved', async () => {
    const { db } = await openDesk();
    const draft = await db.orders.draft({ note: 'By phone' });
    expect(draft).toMatchObject({ isNew: true, isDirty: false });
    expect([draft.value.status, draft.value.note]).toEqual(['open', 'By phone']);
    expect(draft.validate().map(({ path }) => path)).toEqual(['orderedAt', 'shipping', 'items']);
    await expect(draft.save()).rejects.toMatchObject({ code: 'invalid' });
    expect(await db.orders.count()).toBe(1);
    Object.assign(draft.value, newOrder());
    expect(await draft.save()).toBe(await db.orders.get(draft.key));
    expect(draft.isNew).toBe(false);
  });

  test("takes the app's key, unless it is in use", async () => {
    const { db } = await openDesk();
    await db.tags.create({ id: 'red', label: 'Red' });
    const draft = await db.tags.draft({ id: 'red', label: 'Other' });
    await expect(draft.save()).rejects.toMatchObject({ code: 'conflict', key: 'red' });
    draft.value.id = 'blue';
    await draft.save();
    expect(await db.tags.pluck('label')).toEqual(['Other', 'Red']);
  });
});

test('a new draft whose default key is in use is refused, not merged into that record', async () => {
  const schema = z.object({ id: z.string().default('me'), name: z.string() });
  const db = await openTestCache({ models: { profiles: defineModel({ schema, keySource: 'client' }) } });
  await db.profiles.create({ name: 'First' });
  const draft = await db.profiles.draft({ name: 'Second' });
  await expect(draft.save()).rejects.toMatchObject({ code: 'conflict', key: 'me' });
});

describe('while a save is under way', () => {
  test('a second click creates no second record', async () => {
    const { db, server } = await openDesk();
    const draft = await db.orders.draft(newOrder());
    const [first, second] = await Promise.all([draft.save(), draft.save()]);
    expect(second).toBe(first);
    await db.$sync.now();
    await draft.save();
    await db.$sync.now();
    expect(server.orders.all()).toHaveLength(2);
  });

  test('what is typed stays in the draft, unsaved', async () => {
    const { draft } = await editing();
    draft.value.note = 'Ring';
    const saving = draft.save();
    draft.value.note = 'Ring twice';
    draft.value.shipping.city = '';
    expect(await saving).toMatchObject({ note: 'Ring', shipping: { city: 'Paris' } });
    expect(draft.changes()).toEqual([
      { path: 'note', from: 'Ring', to: 'Ring twice' },
      { path: 'shipping.city', from: 'Paris', to: '' },
    ]);
  });

  test.each(['edit', 'draft'])(
    'a save at each keystroke never clashes with the one before (%s)',
    async (open) => {
      const { db } = await openDesk();
      const draft = await db.orders[open](open === 'edit' ? 1 : newOrder());
      const notes = ['R', 'Ri', '', 'Ring'];
      const saves = notes.map((note) => {
        draft.value.note = note;
        return draft.save();
      });
      expect((await Promise.all(saves)).map(({ note }) => note)).toEqual(notes);
      expect(draft).toMatchObject({ isDirty: false, value: { note: 'Ring' } });
    },
  );

  test('closing the form, which discards the draft, takes nothing back', async () => {
    const { db } = await openDesk();
    const draft = await db.orders.edit(1, { persist: 'form' });
    draft.value.note = 'Ring';
    await Promise.all([draft.save(), draft.discard()]);
    expect(await db.orders.get(1)).toMatchObject({ note: 'Ring' });
    expect(draft).toMatchObject({ isDirty: false, value: { note: 'Ring' } });
    expect(await db.orders.drafts()).toEqual([]);
  });
});

test('wrong arguments are refused by name', async () => {
  const { db, draft } = await editing();
  await expect(db.orders.edit(9)).rejects.toMatchObject({ code: 'not-found', model: 'orders', key: 9 });
  await expect(db.orders.edit(1, { persit: 'a' })).rejects.toThrow('no option "persit"');
  await expect(db.orders.draft({}, { persist: true })).rejects.toThrow('`persist` is a name');
  await expect(db.orders.draft({ id: 5 })).rejects.toThrow('The server gives keys');
  await expect(draft.save({ onConflict: 'ours' })).rejects.toMatchObject({ code: 'config' });
  draft.value.id = 2;
  await expect(draft.save()).rejects.toThrow('A key cannot be changed');
});
