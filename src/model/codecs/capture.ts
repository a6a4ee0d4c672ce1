import * as z from 'zod/v4/core';
import { assign, type Fields, isPlain } from '../../value/json.js';
import { quietly } from '../../value/quietly.js';
import type { SchemaNode } from '../schema/node.js';

/**
 * A copy of the app's input as it is now, for work that reads it later. The input may be invalid, or a proxy.
 * An instance may have private fields, so only its schema can tell how to copy it. `declarations` gives that
 * schema, once for each variant that has the field. Without it, instances are kept as they are.
 */
export function captured(input: unknown, declarations: readonly SchemaNode[] = []): unknown {
  const copies = new Map<object, unknown>();
  let instancesKept = 0;

  function capture(value: unknown, nodes: readonly SchemaNode[]): unknown {
    if (typeof value !== 'object' || value === null) return value;
    if (copies.has(value)) return copies.get(value);
    // Until its copy is ready a value stands for itself, so that a cycle is left for encoding to refuse.
    copies.set(value, value);
    const keptBefore = instancesKept;
    const result = copyParts(value, nodes);
    // A codec may round, so it is used only where an instance needs it, and where all variants agree on it.
    const [node] = nodes;
    const byCodec =
      instancesKept > keptBefore && node?.coded && nodes.every(({ schema }) => schema === node.schema)
        ? quietly(() => z.parse(node.schema, captured(z.encode(node.schema, value))))
        : undefined;
    // Another field may hold the same instance under another codec.
    if (byCodec !== undefined || result === value) copies.delete(value);
    else copies.set(value, result);
    return byCodec ?? result;
  }

  function copyParts(value: object, nodes: readonly SchemaNode[]): unknown {
    if (value instanceof Date) return new Date(value.getTime());
    if (value instanceof Map || value instanceof Set) {
      const parts = [...value].map((part) => capture(part, []));
      // A Map's parts are its entries.
      return value instanceof Map ? new Map(parts as [unknown, unknown][]) : new Set(parts);
    }
    if (Array.isArray(value)) {
      const elements = nodes.flatMap((node) => node.element ?? []);
      return Array.from(value, (element) => capture(element, elements));
    }
    // Where the schema has an object, an instance of the app's own class is read by its fields.
    const readByFields =
      nodes.length > 0 &&
      nodes.every((node) => node.fieldNames.length > 0) &&
      Object.prototype.toString.call(value) === '[object Object]';
    if (!isPlain(value) && !readByFields) {
      instancesKept++;
      return value;
    }
    const result: Fields = {};
    for (const [name, held] of Object.entries(value)) {
      const inner = nodes.flatMap((node) => node.declarations(name));
      assign(result, name, capture(held, inner));
    }
    return result;
  }

  return capture(input, declarations);
}
