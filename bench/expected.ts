import assert from 'node:assert/strict';
import { type Order, QUERY_LIMIT } from './orders.js';

/** Throws unless the rows are these orders, field by field and in order. A library may add fields of its own. */
export function assertOrders(answer: string, expected: readonly Order[], what: string): void {
  const rows: (Record<string, unknown> | null)[] = JSON.parse(answer);
  assert.equal(rows.length, expected.length, `${what}: ${rows.length} rows instead of ${expected.length}`);
  expected.forEach((order, index) => {
    for (const [field, value] of Object.entries(order))
      assert.deepEqual(
        rows[index]?.[field],
        value,
        `${what}: row ${index} has not the ${field} of ${order.id}`,
      );
  });
}

export const newestOpen = (orders: readonly Order[], limit = QUERY_LIMIT) =>
  orders
    .filter(({ status }) => status === 'open')
    .slice(-limit)
    .reverse();

/** `count` orders from all over the list. Different offsets, up to the length divided by `count`, share none. */
export function spread(orders: readonly Order[], count: number, offset: number): Order[] {
  const step = Math.floor(orders.length / count);
  return orders.filter((_, index) => index % step === offset).slice(0, count);
}

export const idsOf = (orders: readonly Order[]) => orders.map(({ id }) => id);
