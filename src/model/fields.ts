import type * as z from 'zod/v4/core';
import { joinPath } from '../value/json.js';
import { leafOf, type SchemaNode } from './node.js';
import type { Field } from './types.js';

/** Lists the declared fields. A recursive schema is followed until it repeats. */
export function listFields(root: SchemaNode, roleOf: (path: string) => Field['role']): Field[] {
  const walk = (parent: SchemaNode, under: string, above: z.$ZodType[]): Field[] =>
    parent.fieldNames.flatMap((name) => {
      const node = parent.field(name);
      if (!node) return [];
      const path = joinPath(under, name);
      const role = roleOf(path);
      const versions =
        parent.tag === undefined ? [node] : parent.variants.map((variant) => variant.field(name));
      const values = [...new Set(versions.flatMap((version) => [...(version?.schema._zod.values ?? [])]))];
      const field: Field = {
        path,
        type: node.type,
        optional: role === 'server' || versions.some((version) => version?.optional ?? true),
        nullable: node.nullable,
        ...(node.type === 'enum' && { values }),
        ...(role && { role }),
      };
      const inner = leafOf(node) ?? node;
      const repeats = above.includes(inner.schema) || above.length >= 8;
      return repeats ? [field] : [field, ...walk(inner, path, [...above, inner.schema])];
    });
  return walk(root, '', [root.schema]);
}
