import { codecs, defineModel } from 'haversack';
import * as z from 'zod';
import { specOf } from '../../src/model/define-model.js';
import { connect, outline } from '../rest/harness.js';

/** Customers and orders, with the key and the server's own fields that this back end has. */
export function modelsFor({ key = 'id', keyType, options }) {
  const id = keyType === 'string' ? z.string() : z.int().positive();
  const { changedSince, concurrency } = options;
  const serverSet = {
    [changedSince.field]: codecs.date(),
    ...(concurrency?.versionField && { [concurrency.versionField]: z.int() }),
  };
  const serverFields = Object.keys(serverSet);
  const text = z.string();
  return {
    customers: defineModel({
      schema: z.object({ [key]: id, name: text, city: text, country: text, ...serverSet }),
      key,
      serverFields,
    }),
    orders: defineModel({
      schema: z.object({
        [key]: id,
        customerId: id,
        status: text,
        orderedAt: codecs.date(),
        shipping: z.object({ name: text, street: text, city: text, postalCode: text, country: text }),
        items: z.array(z.object({ productId: z.int(), quantity: z.int(), unitPrice: text })),
        notes: text,
        ...serverSet,
      }),
      key,
      serverFields,
      listKeys: { items: 'productId' },
      relations: { customer: { one: 'customers', field: 'customerId' } },
    }),
  };
}

/** Each model's endpoint, by which a test reaches the server past every cache. */
export function endpointsFor(backend, baseUrl) {
  const outlines = Object.entries(modelsFor(backend)).map(([name, model]) => {
    const { layout } = specOf(model, name);
    return outline(name, { key: layout.key, keyType: layout.keyType, layout, hasPath: () => true });
  });
  return Object.fromEntries(
    outlines.map((one) => [one.name, connect({ baseUrl, ...backend.options }, one, outlines)]),
  );
}
