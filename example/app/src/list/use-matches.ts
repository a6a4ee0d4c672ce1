import { useQuery } from 'haversack/react';
import { useMemo } from 'react';
import type { OrderEntity } from '../../../../schemas/index.js';
import { db } from '../data/db.js';
import { matching } from '../ui/format.js';

export interface Filters {
  search: string;
  status: OrderEntity['status'] | '';
  /** How many days back, or empty for all time. */
  days: string;
}

// The orders of the customers found are sorted in memory, so their number needs a bound.
export const MAX_CUSTOMERS = 25;
const DAY_MS = 86_400_000;

/** The query for the orders that pass the filters. Each way of filtering is served by an index. */
export function useMatches({ search, status, days }: Filters) {
  const text = search.trim();
  const number = text.match(/^#?(\d{1,15})$/)?.[1];
  const customers = useQuery(text && !number ? db.customers.orderBy('name') : undefined);

  return useMemo(() => {
    const since = days ? new Date(Date.now() - Number(days) * DAY_MS) : undefined;
    if (!text)
      return {
        query: db.orders.where({ ...(status && { status }), ...(since && { orderedAt: { gte: since } }) }),
      };
    if (!number && !customers) return {};
    const matches = matching(text);
    const ids = customers?.filter(({ name }) => matches(name)).map(({ id }) => id) ?? [];
    const query = db.orders
      .where(number ? { id: Number(number) } : { customerId: { in: ids.slice(0, MAX_CUSTOMERS) } })
      // Tested in memory, which leaves the planner the search's index, the narrower one.
      .filter((order) => (!status || order.status === status) && (!since || order.orderedAt >= since));
    return { query, tooBroad: ids.length > MAX_CUSTOMERS };
  }, [text, number, customers, status, days]);
}
