// A user's app, built in the project that has the tarball installed. It declares only the fields that it uses.
import { codecs, defineModel, dialects, openCache, rest } from 'haversack';
import * as z from 'zod';

const Customer = defineModel({
  schema: z.object({ id: z.string(), companyName: z.string() }),
  keySource: 'client',
});

const Order = defineModel({
  schema: z.object({
    id: z.int(),
    customerId: z.string(),
    orderDate: codecs.day(),
    freight: z.number(),
    shipping: z.object({ city: z.string() }),
    items: z.array(
      z.object({ productId: z.int(), unitPrice: z.number(), quantity: z.int(), discount: z.number() }),
    ),
  }),
  listKeys: { items: 'productId' },
  relations: { customer: { one: 'customers', field: 'customerId' } },
});

globalThis.opening = openCache({
  name: 'shop',
  models: { orders: Order, customers: Customer },
  remote: rest({ baseUrl: '/', dialect: dialects.jsonServer() }),
}).then((db) => {
  globalThis.db = db;
});
