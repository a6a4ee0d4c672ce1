import type { StoredRecord } from '../records/table.js';
import { Problem } from './problem.js';

/** A record's strong entity tag. Every write moves `updatedAt` forward, so no two versions share one. */
export const entityTag = (record: StoredRecord) => `"${record.updatedAt.getTime().toString(36)}"`;

/** Throws 412 unless the `If-Match` header is absent, is `*`, or lists the record's tag. */
export function checkIfMatch(header: string | undefined, record: StoredRecord) {
  if (header === undefined || header === '*') return;
  if (header.split(',').some((tag) => tag.trim() === entityTag(record))) return;
  throw new Problem(412, "If-Match is not this record's current ETag. Read it again and reapply the change.");
}
