import {
  type AnyModel,
  codecs,
  type Dto,
  defineModel,
  detach,
  type Entity,
  type Input,
  type KeyOf,
  openCache,
} from 'haversack';
import { expectTypeOf, test } from 'vitest';
import * as z from 'zod';
import { Customer, type Manual, type Money, Order, type Payment, type Product } from './models.js';

declare const order: Entity<typeof Order>;

const schema = z.object({
  id: z.int(),
  at: codecs.date(),
  ownerId: z.int(),
  lines: z.array(z.object({ sku: z.string() })),
});

test('one schema gives the JSON, the entity and the key', () => {
  expectTypeOf<Dto<typeof Order>['orderedAt']>().toEqualTypeOf<string>();
  expectTypeOf<Dto<typeof Order>['fee']>().toEqualTypeOf<number | undefined>();
  expectTypeOf(order.orderedAt).toEqualTypeOf<Date>();
  expectTypeOf(order.shippedAt).toEqualTypeOf<Date | null | undefined>();
  expectTypeOf(order.fee).toEqualTypeOf<Money | undefined>();
  expectTypeOf(order.status).toEqualTypeOf<'open' | 'shipped'>();
  expectTypeOf(order.updatedAt).toEqualTypeOf<Date | undefined>();
  expectTypeOf(order.units).toEqualTypeOf<number>();
  expectTypeOf<KeyOf<typeof Order>>().toEqualTypeOf<number>();
  expectTypeOf<KeyOf<typeof Customer>>().toEqualTypeOf<string>();
  expectTypeOf(Order.decode({})).toEqualTypeOf<Entity<typeof Order>>();
  expectTypeOf(Order.encode(order)).toEqualTypeOf<Dto<typeof Order>>();
  expectTypeOf(Order).toExtend<AnyModel>();
  // @ts-expect-error an entity of another model
  Customer.diff(order, order);
});

test('entities are readonly at every depth, and detached copies are not', () => {
  // @ts-expect-error readonly
  order.status = 'open';
  // @ts-expect-error readonly
  order.shipping.city = 'Lyon';
  // @ts-expect-error readonly
  order.items.push({ productId: 1, quantity: 1 });
  detach(order).items.push({ productId: 1, quantity: 1 });
  expectTypeOf(detach(new Map([[1, order]])).get(1)?.tags).toEqualTypeOf<string[] | undefined>();
});

test('zod/mini schemas give the same types', () => {
  expectTypeOf<Entity<typeof Product>>().toEqualTypeOf<{
    readonly id: number;
    readonly name: string;
    readonly price: number;
    readonly until?: string | undefined;
  }>();
  expectTypeOf({ price: 1 }).toExtend<Input<typeof Product>>();
});

test('a union narrows by its tag, and each variant has its own defaults', () => {
  const payment = {} as Entity<typeof Payment>;
  if (payment.kind === 'transfer') expectTypeOf(payment.bank.iban).toEqualTypeOf<string>();
  // @ts-expect-error only some variants have it
  payment.last4;
  expectTypeOf<{ kind: 'card'; last4: string }>().toExtend<Input<typeof Payment>>();
  expectTypeOf<{ kind: 'gift'; last4: string }>().not.toExtend<Input<typeof Payment>>();
  expectTypeOf<{ kind: 'transfer'; last4: string }>().not.toExtend<Input<typeof Payment>>();
});

test('recursive schemas, records and tuples keep their types', () => {
  const manual = {} as Entity<typeof Manual>;
  expectTypeOf(manual.root.sections[0]?.sections[0]?.title).toEqualTypeOf<string | undefined>();
  expectTypeOf(manual.size).toEqualTypeOf<readonly [number, number] | undefined>();
  const root = { title: 'a', sections: [{ title: 'b', sections: [] }] };
  void ({ root, labels: { en: 'x' }, data: { a: [1] }, size: [1, 2] } satisfies Input<typeof Manual>);
  // @ts-expect-error a label is text
  void ({ root, labels: { en: 1 } } satisfies Input<typeof Manual>);
  // @ts-expect-error a nested section needs its title
  void ({ root: { title: 'a', sections: [{ sections: [] }] }, labels: {} } satisfies Input<typeof Manual>);
});

test('a wrong key, path or relation in the options does not compile', () => {
  // @ts-expect-error not an object
  defineModel({ schema: z.string() });
  // @ts-expect-error no id and no key
  defineModel({ schema: z.object({ code: z.string() }) });
  // @ts-expect-error no such field
  defineModel({ schema, key: 'code' });
  // @ts-expect-error a date is no key
  defineModel({ schema, key: 'at' });
  // @ts-expect-error no such path
  defineModel({ schema, indexes: [['at', 'lines.qty']] });
  // @ts-expect-error not a list
  defineModel({ schema, listKeys: { at: 'sku' } });
  // @ts-expect-error no such field of an element
  defineModel({ schema, listKeys: { lines: 'id' } });
  // @ts-expect-error no such field
  defineModel({ schema, relations: { owner: { one: 'users', field: 'userId' } } });
  // @ts-expect-error to-one has no inverse form
  defineModel({ schema, relations: { owner: { one: 'users', inverse: 'x' } } });
  // @ts-expect-error no such field
  defineModel({ schema, serverFields: ['updatedAt'] });
  // @ts-expect-error no such field
  defineModel({ schema, localFields: ['seen'] });
  // @ts-expect-error no such field
  defineModel({ schema, computed: { size: (row) => row.items.length } });
  // @ts-expect-error no such option
  defineModel({ schema, index: ['at'] });
});

test('models that do not fit together do not compile', () => {
  // @ts-expect-error customers and products are missing
  openCache({ name: 'a', models: { orders: Order } });
  const Wrong = defineModel({ schema, relations: { parts: { many: 'wrong', inverse: 'nope' } } });
  // @ts-expect-error no such inverse
  openCache({ name: 'a', models: { wrong: Wrong } });
  // @ts-expect-error names with $ are the cache's
  openCache({ name: 'a', models: { $sync: defineModel({ schema }) } });
  // @ts-expect-error a schema is not a model
  openCache({ name: 'a', models: { rows: schema } });
});
