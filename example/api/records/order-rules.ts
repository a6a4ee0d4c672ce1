import type { OrderEntity } from '../../../schemas/index.js';
import type { Sql } from '../db/database.js';
import { type FieldError, Problem } from '../http/problem.js';

/** Throws 422 unless an order's customer and products exist, and keeps them so until the commit. */
export async function checkReferences(
  sql: Sql,
  { customerId, items }: Pick<OrderEntity, 'customerId' | 'items'>,
) {
  const productIds = items.map((line) => line.productId);
  const customers = await lockExisting(sql, 'customers', [customerId]);
  const products = await lockExisting(sql, 'products', productIds);

  const errors: FieldError[] = [];
  if (!customers.has(customerId))
    errors.push({ path: ['customerId'], message: `There is no customer ${customerId}` });
  for (const [index, id] of productIds.entries()) {
    if (!products.has(id))
      errors.push({ path: ['items', index, 'productId'], message: `There is no product ${id}` });
  }
  if (errors.length > 0)
    throw new Problem(422, 'The order refers to a record that does not exist.', { errors });
}

/** Lines with each price spelt as a `numeric` column would, so that one price never looks like two. */
export function withTwoDecimals(items: OrderEntity['items']) {
  return items.map((line) => ({ ...line, unitPrice: line.unitPrice.toFixed(2) }));
}

// A foreign key cannot see a soft delete. This lock makes a concurrent delete wait, and then find the order.
async function lockExisting(sql: Sql, table: 'customers' | 'products', ids: number[]) {
  const { rows } = await sql.query<{ id: number }>(
    `SELECT id FROM ${table} WHERE id = ANY($1::bigint[]) AND deleted_at IS NULL ORDER BY id FOR SHARE`,
    [ids],
  );
  return new Set(rows.map((row) => row.id));
}
