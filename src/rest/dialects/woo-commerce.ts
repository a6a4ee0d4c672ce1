import type { Dialect, Untyped } from '../options.js';
import { mapFields, pageSize, type SizeOptions } from './shared.js';
import { wordPressBasics } from './word-press.js';

const LINES = ['line_items', 'shipping_lines', 'fee_lines'];

/** WooCommerce, under `/wp-json/wc/v3`. `changedSince` needs only `field: 'date_modified_gmt'`. */
export function wooCommerce(options?: SizeOptions): Dialect {
  const size = pageSize(options);
  return (_, chosen) => ({
    ...wordPressBasics(size, chosen),
    params: { orderby: 'id', order: 'asc', dates_are_gmt: true },
    request: ({ op, base }, { body }) =>
      op === 'update'
        ? {
            method: 'PUT',
            body: mapFields(body, (sent, name) =>
              LINES.includes(name) ? withRemovals(sent, base[name]) : sent,
            ),
          }
        : undefined,
  });
}

/** WooCommerce keeps a line that is left out. A quantity of 0 removes it. */
function withRemovals(sent: Untyped[] | null, before: Untyped[] = []) {
  const kept = new Set(sent?.map(({ id }) => id));
  return [
    ...(sent ?? []),
    ...before.filter(({ id }) => !kept.has(id)).map(({ id }) => ({ id, quantity: 0 })),
  ];
}
