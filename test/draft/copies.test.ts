import { detach } from 'haversack';
import { describe, expect, test } from 'vitest';
import { isReactive, reactive, ref } from 'vue';
import { Money, newOrder, Order, openDesk } from '../cache/desk.js';

function scribbleOn(order) {
  order.orderedAt.setUTCFullYear(1999);
  order.shipping.city = 'Lyon';
  order.items[0].quantity = 9;
  order.items.pop();
  order.freight.add(25);
  order.tags.add('fragile');
  order.milestones.get('packed').setTime(2000);
  order.milestones.set('sent', new Date(3000));
  order.payment.expires.setUTCFullYear(2030);
}

const SCRIBBLED = {
  orderedAt: '1999-03-01T09:30:00.000Z',
  shipping: { city: 'Lyon' },
  items: [{ sku: 'tea', quantity: 9 }],
  freight: 525,
  tags: ['rush', 'fragile'],
  milestones: { packed: 2000, sent: 3000 },
  payment: { kind: 'card', expires: '2030-01-01T00:00:00.000Z' },
};

describe.each([
  ['detach(entity)', async (db) => detach(await db.orders.get(1))],
  ['detach(list)', async (db) => detach(await db.orders.all())[0]],
  ['detach(map)', async (db) => detach(new Map([[1, await db.orders.get(1)]])).get(1)],
  ['detach(detach(entity))', async (db) => detach(detach(await db.orders.get(1)))],
  ["a draft's value", async (db) => (await db.orders.edit(1)).value],
  ["detach(a draft's value)", async (db) => detach((await db.orders.edit(1)).value)],
])('%s', (_, copyFrom) => {
  test('is mutable throughout, and shares nothing with the cache', async () => {
    const { db } = await openDesk();
    const entity = await db.orders.get(1);
    const before = Order.encode(entity);
    const copy = await copyFrom(db);
    scribbleOn(copy);
    expect(copy.freight).toBeInstanceOf(Money);
    expect(Order.encode(copy)).toMatchObject(SCRIBBLED);
    expect(Order.encode(entity)).toEqual(before);
    expect(await db.orders.get(1)).toBe(entity);
  });
});

test('two drafts of one record share nothing, and changes made in place are saved', async () => {
  const { db, server } = await openDesk();
  const [first, second] = [await db.orders.edit(1), await db.orders.edit(1)];
  scribbleOn(first.value);
  expect([first.isDirty, second.isDirty]).toEqual([true, false]);
  await first.save();
  await db.$sync.now();
  expect(server.orders.get(1)).toMatchObject(SCRIBBLED);
});

test('an entity cannot be used to change the cache', async () => {
  const { db } = await openDesk();
  const order = await db.orders.get(1);
  for (const change of [
    () => Object.assign(order, { note: 'x' }),
    () => Object.assign(order.shipping, { city: 'x' }),
    () => order.items.pop(),
    () => order.orderedAt.setTime(0),
    () => order.tags.add('x'),
    () => order.milestones.clear(),
    () => order.milestones.get('packed').setTime(0),
    () => order.payment.expires.setTime(0),
  ])
    expect(change).toThrow(TypeError);
});

test.each([
  ['create', (db, input) => db.orders.create(input)],
  ['update', (db, input) => db.orders.update(1, input)],
  ['duplicate', (db, input) => db.orders.duplicate(1, input)],
  ['draft', async (db, input) => (await db.orders.draft(input)).save()],
])('%s takes its input as it is at the call, and leaves it unfrozen', async (_, write) => {
  const { db } = await openDesk();
  const input = newOrder({ freight: new Money(7), tags: new Set(['a']) });
  const writing = write(db, input);
  input.shipping.city = 'Cleared';
  input.orderedAt.setTime(5);
  input.tags.clear();
  const saved = await writing;
  input.items.pop();
  input.freight.add(1);
  expect(Order.encode(saved)).toMatchObject({
    shipping: { city: 'Brest' },
    orderedAt: '1970-01-01T00:00:00.000Z',
    tags: ['a'],
    freight: 7,
    items: [{ sku: 'tea' }],
  });
});

test("a change of variant leaves none of the old variant's fields", async () => {
  const { db, server } = await openDesk();
  const draft = await db.orders.edit(1);
  draft.value.payment = { kind: 'invoice', days: 30 };
  await draft.save();
  await db.$sync.now();
  expect(server.orders.get(1).payment).toEqual({ kind: 'invoice', days: 30 });
});

describe("inside Vue's proxy", () => {
  test('a whole draft can be edited, persisted and saved', async () => {
    const { db } = await openDesk();
    const draft = ref(await db.orders.edit(1, { persist: 'form' })).value;
    expect(isReactive(draft.value.items[0])).toBe(true);
    draft.value.items = [...draft.value.items, reactive({ sku: 'egg', quantity: 6 })];
    draft.value.tags.add('cold');
    draft.value.milestones.set('sent', new Date(9));
    await draft.checkpoint();
    expect((await db.orders.drafts())[0].value.units).toBe(9);
    const saved = await draft.save();
    expect(Order.encode(saved)).toMatchObject({ tags: ['rush', 'cold'], milestones: { sent: 9 } });
    expect(saved.units).toBe(9);
    expect(isReactive(saved.items[2])).toBe(false);
  });

  test('input is saved as plain data, through a cache that is itself in reactive state', async () => {
    const { db } = reactive({ db: (await openDesk()).db });
    const form = reactive(newOrder({ tags: new Set(['a']), milestones: new Map([['sent', new Date(9)]]) }));
    for (const saved of [await db.orders.create(form), await db.orders.update(1, form)]) {
      expect(Order.encode(saved)).toMatchObject({ tags: ['a'], milestones: { sent: 9 }, items: form.items });
      expect(isReactive(saved.shipping)).toBe(false);
    }
  });
});
