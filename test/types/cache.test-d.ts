import type { AnyModel, Collection, Entity, KeyOf, Models } from 'haversack';
import { expectTypeOf, test } from 'vitest';
import { db, type Order } from './models.js';

type OrderEntity = Entity<typeof Order>;
const input = {
  customerCode: 'A',
  orderedAt: new Date(),
  shipping: { city: 'Lyon' },
  items: [{ productId: 1 }],
};

test('create needs neither defaults, server fields nor a key that will be given', async () => {
  expectTypeOf(await db.orders.create(input)).toEqualTypeOf<OrderEntity>();
  db.customers.create({ name: 'Quay Deli' });
  db.customers.create({ code: 'QUAY', name: 'Quay Deli' });
  // @ts-expect-error the server gives the key
  db.orders.create({ ...input, id: 1 });
  // @ts-expect-error the city is required
  db.orders.create({ ...input, shipping: {} });
  // @ts-expect-error the JSON form
  db.orders.create({ ...input, orderedAt: '2024-01-01' });
});

test('update takes parts of entities, and refuses what cannot be edited', async () => {
  const order = await db.orders.update(1, (value) => void value.items.push({ productId: 2, quantity: 1 }));
  db.orders.update(1, { items: order.items, shippedAt: null });
  db.payments.update(1, { last4: '4242' });
  db.orders.duplicate(1, { status: 'open' });
  // @ts-expect-error the key is a number
  db.orders.get('1');
  // @ts-expect-error the key
  db.orders.update(1, { id: 2 });
  // @ts-expect-error set by the server
  db.orders.update(1, { updatedAt: new Date() });
  // @ts-expect-error computed
  db.orders.update(1, { units: 2 });
});

test('drafts and bound objects are mutable, except for what is computed', async () => {
  const draft = await db.orders.draft({ shipping: {} });
  draft.value.shipping.city = 'Lyon';
  // @ts-expect-error computed
  draft.value.units = 3;
  expectTypeOf(await draft.save({ onConflict: 'mine' })).toEqualTypeOf<OrderEntity>();
  // @ts-expect-error no such field
  db.orders.draft({ town: 'Lyon' });
  const bound = await db.orders.bind(1);
  bound.shipping.city = 'Lyon';
  // @ts-expect-error lists are replaced whole
  bound.tags.push('gift');
});

test('observers are typed by path, model and kind', async () => {
  db.orders.watch(1, 'shipping.city', (now) => expectTypeOf(now).toEqualTypeOf<string | undefined>());
  // @ts-expect-error no such path
  db.orders.watch(1, 'shipping.town', () => {});
  db.$subscribe((change) => {
    if (change.model === 'orders') expectTypeOf(change.after).toEqualTypeOf<OrderEntity | undefined>();
  });
  for (const problem of await db.$sync.problems()) {
    if (problem.kind === 'conflict' && problem.model === 'orders')
      expectTypeOf(problem.mine).toEqualTypeOf<OrderEntity | undefined>();
    // @ts-expect-error only an uncertain create is adopted
    if (problem.kind === 'rejected') problem.adopt(1);
  }
});

test('settings and transactions are typed', async () => {
  expectTypeOf(await db.$settings.get('theme')).toEqualTypeOf<'light' | 'dark'>();
  expectTypeOf(await db.$settings.get('since')).toEqualTypeOf<Date | undefined>();
  // @ts-expect-error not one of the choices
  db.$settings.set('theme', 'blue');
  // @ts-expect-error no such setting
  db.$settings.get('locale');
  expectTypeOf(await db.$transaction((tx) => tx.orders.create(input))).toEqualTypeOf<OrderEntity>();
  // @ts-expect-error drafts stand outside transactions
  db.$transaction((tx) => tx.orders.edit(1));
  // @ts-expect-error no such model
  db.invoices;
});

test('generic code keeps the types of the collection that it is given', async () => {
  const load = <Ms extends Models, M extends AnyModel>(from: Collection<Ms, M>, key: KeyOf<M>) =>
    from.get(key);
  expectTypeOf(await load(db.orders, 1)).toEqualTypeOf<OrderEntity | undefined>();
});
