import { type Dto, defineModel, type Entity } from 'haversack';
import * as z from 'zod';
import { id, requiredText, serverFields, text, timestamps } from './fields.js';

/** A business that places orders. */
export const Customer = defineModel({
  schema: z.object({
    id,
    name: requiredText(120),
    contactName: text(120).nullable().default(null),
    email: z.email().max(254).nullable().default(null),
    city: requiredText(80),
    country: requiredText(80),
    ...timestamps,
  }),
  serverFields,
  indexes: ['name'],
  relations: { orders: { many: 'orders', inverse: 'customerId' } },
});

/** A customer as JSON. */
export type CustomerDto = Dto<typeof Customer>;
/** A customer as the cache returns it. */
export type CustomerEntity = Entity<typeof Customer>;
