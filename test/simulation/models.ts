import type * as haversack from 'haversack';
import * as z from 'zod';

const stamps = { updatedAt: z.string(), version: z.int() };
// Every record and line, seats apart, has a `tag` that never changes, by which the ledger knows it under any key.
const common = { tag: z.string(), title: z.string(), ...stamps };
const serverFields = ['updatedAt', 'version'] as const;

/** A cache takes only models that its own build has defined. */
export function defineModels({ codecs, defineModel }: Pick<typeof haversack, 'codecs' | 'defineModel'>) {
  const line = { tag: z.string(), productId: z.string(), text: z.string(), price: codecs.decimal() };
  return {
    customers: defineModel({
      schema: z.object({
        id: z.int(),
        ...common,
        address: z.object({ city: z.string(), street: z.string() }),
      }),
      serverFields,
    }),
    products: defineModel({
      schema: z.object({ id: z.string(), ...common, price: codecs.decimal() }),
      keySource: 'client',
      serverFields,
    }),
    orders: defineModel({
      schema: z.object({
        id: z.int(),
        ...common,
        customerId: z.int(),
        followsId: z.int().nullable(),
        memo: z.string().optional(),
        items: z.array(z.object(line)),
        // The server gives these lines their ids.
        extras: z.array(z.object({ ...line, id: z.int().optional(), payerId: z.int() })).default([]),
      }),
      serverFields,
      listKeys: { items: 'tag', extras: 'id' },
      relations: {
        customer: { one: 'customers', field: 'customerId' },
        follows: { one: 'orders', field: 'followsId' },
        products: { many: 'products', field: 'items.productId' },
        extraProducts: { many: 'products', field: 'extras.productId' },
        payers: { many: 'customers', field: 'extras.payerId' },
      },
    }),
    // A seat has nothing but its label, so one that is taken again looks just like the one that was given up.
    seats: defineModel({ schema: z.object({ id: z.int(), label: z.string(), ...stamps }), serverFields }),
  };
}

/** The models that the ledger follows. Seats have an oracle of their own. */
export const MODEL_NAMES = ['customers', 'products', 'orders'] as const;
export type ModelName = (typeof MODEL_NAMES)[number];
export type TableName = ModelName | 'seats';
export const LISTS = ['items', 'extras'];
export const TARGETS = {
  customerId: 'customers',
  payerId: 'customers',
  followsId: 'orders',
  productId: 'products',
};

/** The keys that a record or a request's body refers to. */
export function referencesOf(record): [model: ModelName, key: string | number][] {
  return [record, ...LISTS.flatMap((list) => record[list] ?? [])].flatMap((part) =>
    Object.keys(TARGETS).flatMap((field) => (part[field] == null ? [] : [[TARGETS[field], part[field]]])),
  );
}
