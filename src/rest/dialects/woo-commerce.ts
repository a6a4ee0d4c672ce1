import { changedFields, equal, omit, withFields } from '../../value/json.js';
import type { Dialect, Untyped } from '../options.js';
import { mapFields, pageSize, type SizeOptions, sinceFilter } from './shared.js';
import { secondBefore, wordPressBasics } from './word-press.js';

const LINES = ['line_items', 'shipping_lines', 'fee_lines'];

/** WooCommerce, under `/wp-json/wc/v3`. `changedSince` needs only `field: 'date_modified_gmt'`. */
export function wooCommerce(options?: SizeOptions): Dialect {
  const size = pageSize(options);
  return (_, chosen) => ({
    ...wordPressBasics(size),
    // A time with a zone would be turned into the site's time, and then be compared with times in UTC.
    changedSince: sinceFilter(chosen, (_, since) => ({ modified_after: secondBefore(since) })),
    params: { orderby: 'id', order: 'asc', dates_are_gmt: true },
    request: ({ op, base }, { body }) =>
      op === 'update'
        ? {
            method: 'PUT',
            body: mapFields(body, (sent, name) =>
              LINES.includes(name) ? changesOfLines(sent, base[name]) : sent,
            ),
          }
        : undefined,
  });
}

/**
 * WooCommerce merges lines by id, and keeps one that is left out. A quantity of 0 removes it. Only what has changed is
 * sent, since it refuses some members that it shows itself, such as `parent_name: null`.
 */
function changesOfLines(sent: Untyped[] | null, before: Untyped[] = []) {
  const old = new Map(before.map((line) => [line.id, line]));
  const changed = (sent ?? []).flatMap((line) => {
    const known = line.id == null ? undefined : old.get(line.id);
    old.delete(line.id);
    // A line that has been removed on the server can come back only as a new one.
    if (!known) return [omit(line, ['id', 'parent_name'])];
    return equal(known, line) ? [] : [withFields({ id: line.id }, line, changedFields(known, line))];
  });
  return [...changed, ...[...old.keys()].map((id) => ({ id, quantity: 0 }))];
}
