import { type Dto, defineModel, type Entity } from 'haversack';
import * as z from 'zod';
import { id, money, requiredText, serverFields, timestamps } from './fields.js';

/** Something that can be ordered, at its list price. */
export const Product = defineModel({
  schema: z.object({
    id,
    sku: requiredText(40),
    name: requiredText(120),
    category: requiredText(60),
    unitPrice: money,
    discontinued: z.boolean().default(false),
    ...timestamps,
  }),
  serverFields,
  indexes: ['name'],
});

/** A product as JSON. */
export type ProductDto = Dto<typeof Product>;
/** A product as the cache returns it. */
export type ProductEntity = Entity<typeof Product>;
