import { isProvisional } from '../value/ids.js';
import { isKey, type Key } from '../value/json.js';
import type { SchemaNode } from './schema/node.js';

export type KeyType = 'string' | 'integer';

export function keyTypeOf(node: SchemaNode | undefined): KeyType | undefined {
  if (node?.coded) return undefined;
  if (node?.type === 'enum')
    return typeof [...(node.schema._zod.values ?? [])][0] === 'string' ? 'string' : 'integer';
  return node?.type === 'string'
    ? 'string'
    : node?.type === 'integer' || node?.type === 'number'
      ? 'integer'
      : undefined;
}

/**
 * Gives the function that spells a key in JSON as the schema decodes it, so that "7" and 7 name one record.
 * A rewriting such as `toLowerCase()` is not applied, since the server may tell the two spellings apart.
 */
export function keyReader(node: SchemaNode | undefined): (spelt: Key) => Key {
  const type = keyTypeOf(node);
  return (spelt) => {
    const decoded = node?.def.coerce && !isProvisional(spelt) ? node.canonical(spelt) : spelt;
    const key = isKey(decoded) ? decoded : spelt;
    if (type === 'string') return String(key);
    return typeof key === 'string' && String(Number(key)) === key && isKey(Number(key)) ? Number(key) : key;
  };
}
