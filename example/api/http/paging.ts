import * as z from 'zod';
import type { PageRequest, StoredRecord } from '../records/table.js';
import { Problem } from './problem.js';

const DEFAULT_LIMIT = 500;
const MAX_LIMIT = 1000;

const listQuery = z.strictObject({
  limit: z
    .string()
    .regex(/^[1-9]\d*$/, 'must be a whole number from 1 up')
    .transform((limit) => Math.min(Number(limit), MAX_LIMIT))
    .default(DEFAULT_LIMIT),
  updatedSince: z.iso
    .datetime({
      offset: true,
      error: 'must be a time with a zone, such as 2026-01-31T09:30:00Z (write + as %2B)',
    })
    .transform((time) => new Date(time))
    .optional(),
  after: z
    .string()
    .regex(/^\d{1,13}-\d{1,10}$/, 'must be copied from a next link')
    .transform((cursor) => {
      const [time, id] = cursor.split('-');
      return { updatedAt: new Date(Number(time)), id: Number(id) };
    })
    .optional(),
});

/** Reads a list's query. An unknown parameter is refused, since ignoring a filter returns the wrong rows. */
export function readPageRequest(url: URL): PageRequest {
  const result = listQuery.safeParse(Object.fromEntries(url.searchParams));
  if (result.success) return result.data;
  const reasons = result.error.issues.map((issue) =>
    issue.code === 'unrecognized_keys'
      ? `A list takes ${Object.keys(listQuery.shape).join(', ')}; it does not take ${issue.keys.join(', ')}.`
      : `The parameter ${issue.path.join()} ${issue.message}.`,
  );
  throw new Problem(400, reasons.join(' '));
}

/** The `Link` header for the page after `last`. It is relative, so it is right behind any proxy. */
export function nextLink(url: URL, last: StoredRecord) {
  const query = new URLSearchParams(url.searchParams);
  query.set('after', `${last.updatedAt.getTime()}-${last.id}`);
  return `<${url.pathname}?${query}>; rel="next"`;
}
