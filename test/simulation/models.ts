import { codecs, defineModel } from 'haversack';
import * as z from 'zod';

// Every record and line has a `tag` that never changes, by which the oracle knows it under any key.
const common = { tag: z.string(), title: z.string(), updatedAt: z.string(), version: z.int() };
const serverFields = ['updatedAt', 'version'] as const;
const line = { tag: z.string(), productId: z.string(), text: z.string(), price: codecs.decimal() };

export const models = {
  customers: defineModel({
    schema: z.object({ id: z.int(), ...common, address: z.object({ city: z.string(), street: z.string() }) }),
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
      extras: z.array(z.object({ ...line, id: z.int().optional(), payerId: z.int() })),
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
};

export type ModelName = keyof typeof models;
export const MODEL_NAMES = Object.keys(models) as ModelName[];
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
