import { type Dto, defineModel, type Entity } from 'haversack';
import * as z from 'zod';
import { day, id, moment, money, requiredText, serverFields, text, timestamps } from './fields.js';
import { orderTotals } from './totals.js';

/** The stages of an order. */
export const orderStatuses = ['open', 'packed', 'shipped', 'delivered', 'cancelled'] as const;

const address = z.object({
  name: requiredText(120),
  street: requiredText(120),
  city: requiredText(80),
  region: text(80).nullable().default(null),
  postalCode: text(20),
  country: requiredText(80),
});

const line = z.object({
  productId: id,
  quantity: z.int().positive().max(10_000),
  // The price agreed for this order, which stays when the list price changes.
  unitPrice: money,
});

const lines = z
  .array(line)
  .min(1, 'Add at least one line')
  .max(200)
  .superRefine((items, context) => {
    // The product identifies a line in a merge, so it may appear only once.
    items.forEach(({ productId }, index) => {
      if (items.findIndex((other) => other.productId === productId) < index) {
        context.addIssue({
          code: 'custom',
          path: [index, 'productId'],
          message: 'This product is already on the order',
        });
      }
    });
  });

/** A customer's order, with its lines and shipping address embedded. */
export const Order = defineModel({
  schema: z.object({
    id,
    customerId: id,
    status: z.enum(orderStatuses).default('open'),
    orderedAt: moment,
    requiredOn: day.nullable().default(null),
    shippedAt: moment.nullable().default(null),
    shipping: address,
    items: lines,
    discountPercent: z.int().min(0).max(100).default(0),
    freight: money.default(0),
    notes: text(2000).default(''),
    ...timestamps,
  }),
  serverFields,
  indexes: [['status', 'orderedAt'], 'orderedAt'],
  listKeys: { items: 'productId' },
  relations: {
    customer: { one: 'customers', field: 'customerId' },
    products: { many: 'products', field: 'items.productId' },
  },
  // A stored total would clash whenever two people edit different lines, and one set by the server
  // would be stale after an offline edit.
  computed: {
    subtotal: (order) => orderTotals(order).subtotal,
    discount: (order) => orderTotals(order).discount,
    total: (order) => orderTotals(order).total,
  },
});

/** An order as JSON. */
export type OrderDto = Dto<typeof Order>;
/** An order as the cache returns it, totals included. */
export type OrderEntity = Entity<typeof Order>;
