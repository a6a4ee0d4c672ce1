import type * as z from 'zod';
import { Customer, Order, Product } from '../../../schemas/index.js';
import type { Sql } from '../db/database.js';
import { Problem } from '../http/problem.js';
import type { JsonObject } from './json.js';
import { checkReferences, withTwoDecimals } from './order-rules.js';

/** One kind of record: a path under `/api`, a table of the same name, and its rules. */
export interface Resource {
  name: string;
  singular: string;
  schema: z.ZodObject;
  /** SQL for the fields whose column a driver would not return in their JSON form. */
  readAs?: Record<string, string>;
  /** Checks a valid record against the rest of the database, and returns what to store. */
  beforeSave?(sql: Sql, record: JsonObject): Promise<JsonObject>;
  /** Throws if the record, which is locked, must stay. */
  beforeDelete?(sql: Sql, id: number): Promise<void>;
}

/** Everything that the API serves. */
export const resources: Resource[] = [
  {
    name: 'orders',
    singular: 'order',
    schema: Order.schema,
    // Drivers turn a date into a Date at midnight, in one zone or another.
    readAs: { requiredOn: "to_char(required_on, 'YYYY-MM-DD')" },
    async beforeSave(sql, record) {
      const order = Order.schema.parse(record);
      await checkReferences(sql, order);
      return { ...record, items: withTwoDecimals(order.items) };
    },
  },
  {
    name: 'customers',
    singular: 'customer',
    schema: Customer.schema,
    beforeDelete: refuseWhileOrdered('customer', 'customer_id = $1'),
  },
  {
    name: 'products',
    singular: 'product',
    schema: Product.schema,
    beforeDelete: refuseWhileOrdered(
      'product',
      "items @> (SELECT jsonb_build_array(jsonb_build_object('productId', $1::integer)))",
    ),
  },
];

function refuseWhileOrdered(singular: string, condition: string) {
  return async (sql: Sql, id: number) => {
    const { rows } = await sql.query<{ id: number }>(
      `SELECT id FROM orders WHERE deleted_at IS NULL AND ${condition} LIMIT 1`,
      [id],
    );
    if (rows[0])
      throw new Problem(409, `The ${singular} ${id} is on order ${rows[0].id}, so it cannot be deleted.`);
  };
}
