import * as z from 'zod/v4/core';
import { copy } from '../../value/copy.js';
import { assign, type Fields, isPlain, type JsonObject, own } from '../../value/json.js';
import { quietly } from '../../value/quietly.js';
import type { Maybe } from '../../value/shape.js';
import type { SchemaNode } from '../schema/node.js';
import { teachCopying } from '../schema/zod-gaps.js';
import { type Encoding, encodeFields, encodeValue } from './encode.js';

// A snapshot is the JSON of a value that may be invalid, as a form's is while someone types.
// What cannot be encoded stands in its place as { $unencoded: kind, value }.
const MARK = '$unencoded';

const lenient: Encoding = {
  keeps: () => true,
  failed(value, _issues, node) {
    const mark = (kind: string, held: Maybe) => ({ [MARK]: kind, value: held ?? null });
    if (value instanceof Date) return mark('date', snapshotPart(value.getTime()));
    if (typeof value === 'number') return mark('number', String(value));
    if (typeof value === 'bigint') return mark('bigint', String(value));
    if (value instanceof Map) return mark('map', snapshotPart([...value]));
    if (value instanceof Set) return mark('set', snapshotPart([...value]));
    if (typeof value === 'function' || typeof value === 'symbol') return undefined;
    if (typeof value !== 'object' || value === null || Array.isArray(value) || isPlain(value))
      return mark('json', snapshotPart(value));
    // An instance that fails a check can usually still go through its codec's bare functions.
    const wire = quietly(() => snapshotPart(node?.def.reverseTransform?.(value, { value, issues: [] })));
    return wire === undefined ? mark('json', snapshotPart({ ...value })) : mark('wire', wire);
  },
};

const declaredOnly: Encoding = { ...lenient, keeps: () => false };

export function takeSnapshot(value: Fields, root: SchemaNode): JsonObject {
  return encodeFields(value, root, declaredOnly);
}

/** The snapshot of a value that no schema describes. */
export function snapshotPart(value: unknown): Maybe {
  return encodeValue(value, undefined, lenient);
}

/** A fresh mutable value from a snapshot, or from a part of one. */
export function revive(json: Maybe, node: SchemaNode | undefined): unknown {
  if (json === undefined || (json === null && (!node?.coded || node.nullable))) return json;
  const marked = isPlain(json) && Object.hasOwn(json, MARK);
  if (marked || node?.coded) {
    const value = marked
      ? reviveMarked(json, node)
      : (quietly(() => node && z.parse(node.schema, copy(json))) ?? copy(json));
    if (node) teachCopying(value, node);
    return value;
  }
  if (Array.isArray(json)) return json.map((element) => revive(element, node?.element));
  return isPlain(json) ? reviveFields(json, node) : json;
}

export function reviveFields(json: JsonObject, node: SchemaNode | undefined): Fields {
  const variant = node?.variantOf(json);
  const value: Fields = {};
  for (const name of Object.keys(json)) assign(value, name, revive(json[name], variant?.field(name)));
  return value;
}

function reviveMarked(marked: JsonObject, node: SchemaNode | undefined): unknown {
  const held = revive(own(marked, 'value'), undefined);
  const list = Array.isArray(held) ? held : [];
  switch (own(marked, MARK)) {
    case 'date':
      return new Date(Number(held));
    case 'number':
      return Number(held);
    case 'bigint':
      return BigInt(String(held));
    case 'map':
      return new Map(list);
    case 'set':
      return new Set(list);
    case 'wire':
      return quietly(() => node?.def.transform?.(held, { value: held, issues: [] })) ?? held;
    default:
      return held;
  }
}
