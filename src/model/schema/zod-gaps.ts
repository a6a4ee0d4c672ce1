// What Zod leaves undone when it parses a record, done by walking the value beside its schema.
import * as z from 'zod/v4/core';
import type { Issue } from '../../errors.js';
import { type Copier, copy, copyWith } from '../../value/copy.js';
import { assign, isContainer, isEmpty, isPlain, type JsonObject, joinPath, own } from '../../value/json.js';
import { quietly } from '../../value/quietly.js';
import type { Maybe } from '../../value/shape.js';
import { issuesOf, withMessages } from './issues.js';
import { SchemaNode } from './node.js';
import type { Def } from './zod-defs.js';

type Visitor = (value: unknown, node: SchemaNode) => void;

function eachCoded(value: unknown, node: SchemaNode | undefined, visit: Visitor): void {
  if (!node || value == null) return;
  if (node.coded) visit(value, node);
  else if (Array.isArray(value)) for (const element of value) eachCoded(element, node.element, visit);
  else if (isPlain(value))
    for (const name of Object.keys(value)) eachCoded(value[name], node.variantOf(value).field(name), visit);
}

/** The path of the codec that throws. Zod gives none for an exception, so each codec is tried alone. */
export function blame(json: Maybe, root: SchemaNode): string {
  let path = '';
  eachCoded(json, root, (part, node) => {
    if (!quietly(() => z.safeParse(node.schema, part))) path ||= node.path;
  });
  return path;
}

/** Tells `copy` which codec made each instance in a decoded value, so that it can copy private fields. */
export function teachCopying(value: unknown, root: SchemaNode): void {
  eachCoded(value, root, (part, { def }) => {
    if (typeof part !== 'object' || part === null || part instanceof Date) return;
    const inside = (held: unknown, schema: z.$ZodType | null | undefined) =>
      schema && teachCopying(held, new SchemaNode(schema));
    const { items, options, transform, reverseTransform } = def;
    if (items && Array.isArray(part))
      for (const [at, item] of part.entries()) inside(item, items[at] ?? def.rest);
    else if (options)
      inside(
        part,
        options.find((option) => quietly(() => z.safeEncode(option, part).success)),
      );
    else if (!transform || !reverseTransform || Array.isArray(part) || isPlain(part))
      for (const schema of [def.left, def.right, def.out]) inside(part, schema);
    else copyWith(part, copierOf(def, transform, reverseTransform));
  });
}

type Convert = NonNullable<Def['transform']>;
const copiers = new WeakMap<Def, Copier>();

/** Copies by encoding and decoding without the checks, so that an instance that is now invalid can be copied too. */
function copierOf(def: Def, decode: Convert, encode: Convert): Copier {
  const run = (convert: Convert, value: unknown) => convert(value, { value, issues: [] });
  const copier = copiers.get(def) ?? ((instance) => quietly(() => run(decode, copy(run(encode, instance)))));
  copiers.set(def, copier);
  return copier;
}

/**
 * Reads JSON as servers mean it. A PATCH can clear an optional field only with null, which the server then sends back.
 * With `isFromServer`, null also stands for a default, and PHP's `[]` for an empty object.
 */
export function loosened(json: Maybe, node: SchemaNode | undefined, isFromServer: boolean): Maybe {
  if (!node || node.whole) return json;
  if (isFromServer && isEmpty(json) && node.type === 'object') return {};
  if (Array.isArray(json))
    return json.map((element) => loosened(element, node.element, isFromServer) ?? null);
  if (!isPlain(json)) return json;
  const result: JsonObject = {};
  for (const [name, value] of Object.entries(json)) {
    const field = node.variantOf(json).field(name);
    const cleared =
      value === null && field?.optional && !field.nullable && (isFromServer || !field.hasDefault);
    assign(result, name, cleared ? undefined : loosened(value, field, isFromServer));
  }
  return result;
}

/** The faults that a `.catch()` would hide. Its fallback is for reading; saved, it would replace what the user typed. */
export function caughtIssues(json: Maybe, node: SchemaNode | undefined, path = ''): Issue[] {
  if (!node || json === undefined) return [];
  const issues = node.caught && z.safeParse(node.caught, json, withMessages()).error?.issues;
  // The fallback itself need not fit, as with `.catch(null)`.
  if (issues) return z.safeParse(node.declared, json).data === json ? [] : issuesOf(issues, path);
  if (node.whole || !isContainer(json)) return [];
  return Object.entries(json).flatMap(([step, part]) =>
    caughtIssues(part, isPlain(json) ? node.variantOf(json).field(step) : node.element, joinPath(path, step)),
  );
}

/** Zod drops a key named `__proto__` from records and loose objects, where it is ordinary data. */
export function restoreProto(value: unknown, json: Maybe, node: SchemaNode | undefined): void {
  if (!node || node.coded) return;
  // Inside a plain union, such as `z.json()`, the union stands for every part.
  if (Array.isArray(value) && Array.isArray(json)) {
    for (const [index, element] of value.entries())
      restoreProto(element, json[index], node.whole ? node : node.element);
  } else if (isPlain(value) && isPlain(json)) {
    for (const name of Object.keys(json)) {
      const field = node.whole ? node : node.variantOf(json).field(name);
      if (name === '__proto__' && field)
        assign(value, name, z.safeParse(field.schema, copy(own(json, name))).data);
      restoreProto(own(value, name), own(json, name), field);
    }
  }
}
