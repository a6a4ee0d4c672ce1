import * as z from 'zod/v4/core';
import { HaversackError, type Issue, messageOf } from '../../errors.js';
import { describe } from '../../value/inspect.js';
import { assign, type Fields, isPlain, type Json, type JsonObject, joinPath } from '../../value/json.js';
import type { Maybe } from '../../value/shape.js';
import { issuesOf, withMessages } from '../schema/issues.js';
import type { SchemaNode } from '../schema/node.js';

export interface Encoding {
  /** Gives the JSON, if any, to stand for a value that cannot be encoded. */
  failed(value: unknown, issues: Issue[], node: SchemaNode | undefined): Maybe;
  /** Whether to keep a field that the schema does not declare. */
  keeps(name: string, parent: SchemaNode): boolean;
}

// Only a cycle gets this deep; the configurable limit is checked on the finished JSON.
const RUNAWAY_DEPTH = 500;

/**
 * Turns a decoded value into JSON. Zod's own `encode` fails on a left-out default and stops at the first fault,
 * so it runs on the codecs alone, and the result is validated by decoding it. Reading field by field also sees
 * through a framework's proxy.
 */
export function encodeValue(
  value: unknown,
  node: SchemaNode | undefined,
  encoding: Encoding,
  path = '',
  depth = 0,
): Maybe {
  if (value === undefined) return undefined;
  if (value === null && (!node?.coded || node.nullable)) return null;
  if (depth > RUNAWAY_DEPTH) {
    throw new HaversackError(
      'limit',
      `The value at ${path.slice(0, 60)}… contains itself or nests without end.`,
    );
  }
  if (node?.coded) return encodeCoded(value, node, encoding, path, depth);
  if (typeof value === 'string' || typeof value === 'boolean') return value;
  // Adding zero turns -0, which JSON cannot hold, into 0.
  if (typeof value === 'number' && Number.isFinite(value)) return value + 0;
  if (Array.isArray(value)) {
    return Array.from(value, (element, index): Json => {
      return encodeValue(element, node?.element, encoding, joinPath(path, index), depth + 1) ?? null;
    });
  }
  if (isPlain(value)) return encodeFields(value, node, encoding, path, depth);
  if (node?.def.shape && Object.prototype.toString.call(value) === '[object Object]') {
    return encodeFields({ ...value }, node, encoding, path, depth);
  }
  const what = typeof value === 'number' ? String(value) : describe(value);
  return encoding.failed(value, [{ path, message: `${what} is not allowed here` }], node);
}

export function encodeFields(
  value: Fields,
  node: SchemaNode | undefined,
  encoding: Encoding,
  path = '',
  depth = 0,
): JsonObject {
  const variant = node?.variantOf(value);
  const json: JsonObject = {};
  for (const name of Object.keys(value)) {
    const field = variant?.field(name);
    if (!field && variant?.def.shape && !encoding.keeps(name, variant)) continue;
    assign(json, name, encodeValue(value[name], field, encoding, joinPath(path, name), depth + 1));
  }
  return json;
}

function encodeCoded(
  value: unknown,
  node: SchemaNode,
  encoding: Encoding,
  path: string,
  depth: number,
): Maybe {
  let result: z.util.SafeParseResult<unknown>;
  try {
    result = z.safeEncode(node.schema, value, withMessages());
  } catch (error) {
    return encoding.failed(value, [{ path, message: messageOf(error) }], node);
  }
  if (!result.success) return encoding.failed(value, issuesOf(result.error.issues, path), node);
  return encodeValue(result.data, undefined, encoding, path, depth);
}
