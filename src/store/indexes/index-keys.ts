import * as z from 'zod/v4/core';
import type { SchemaNode } from '../../model/schema/node.js';
import type { Place } from '../../model/schema/place.js';
import type { IndexKey, SortKey } from '../../record/row.js';
import { sortableNumeral } from '../../value/numerals.js';
import { valueAt, valuesAt } from '../../value/paths.js';

// Null and booleans are not IndexedDB keys. They stand below every number that JSON may hold here.
export const NULL_KEY = Number.NEGATIVE_INFINITY;
const [FALSE_KEY, TRUE_KEY] = [-2e300, -1e300];

/** What a decoded value is compared by, in an index and in memory alike. */
export function sortKey(value: unknown, leaf?: SchemaNode): SortKey {
  if (typeof value === 'string') return value;
  if (typeof value === 'number') return Number.isNaN(value) ? NULL_KEY : value;
  if (value === null || value === undefined) return NULL_KEY;
  if (value instanceof Date) return sortKey(value.getTime());
  if (typeof value === 'boolean') return value ? TRUE_KEY : FALSE_KEY;
  const primitive = typeof value === 'bigint' ? String(value) : primitiveOf(value, leaf);
  // Decimal classes give their number as text.
  return typeof primitive === 'string' ? (sortableNumeral(primitive) ?? primitive) : sortKey(primitive);
}

function primitiveOf(instance: NonNullable<unknown>, leaf: SchemaNode | undefined): unknown {
  try {
    const primitive = instance.valueOf();
    if (typeof primitive !== 'object' && typeof primitive !== 'function') return primitive;
  } catch {
    // Temporal's types throw here, and are compared by their JSON.
  }
  const json = (leaf?.coded ? z.safeEncode(leaf.schema, instance).data : undefined) ?? instance;
  return typeof json === 'object'
    ? JSON.stringify(json, (_, part) => (typeof part === 'bigint' ? String(part) : part))
    : json;
}

/** IndexedDB's order: numbers before strings, and strings by code unit. */
export function compareKeys(a: SortKey, b: SortKey): number {
  if (typeof a !== typeof b) return typeof a === 'number' ? -1 : 1;
  return a < b ? -1 : a > b ? 1 : 0;
}

/** The sort keys at a path. An empty list counts as one missing value. */
export function sortKeysAt(value: unknown, { steps, leaf, plural }: Place): SortKey[] {
  if (leaf && !plural) return [sortKey(valueAt(value, steps), leaf)];
  const keys = valuesAt(value, steps).map((element) => sortKey(element, leaf));
  return keys.length === 0 ? [NULL_KEY] : [...new Set(keys)];
}

/** One key, or one for each combination where a path crosses a list. */
export function indexKeys(value: unknown, id: number, index: readonly Place[]): IndexKey[] {
  let keys: IndexKey[] = [[id]];
  for (const place of index) {
    const parts = sortKeysAt(value, place);
    if (parts.length === 1) for (const key of keys) key.push(...parts);
    else keys = keys.flatMap((key) => parts.map((part) => [...key, part]));
  }
  return keys;
}
