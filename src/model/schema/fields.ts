import type * as z from 'zod/v4/core';
import { joinPath } from '../../value/json.js';
import type { Field } from '../types/model.js';
import { leafOf, type SchemaNode } from './node.js';

// A recursive schema that a function builds is a new object at each level, so only a depth limit ends it.
const MAX_DEPTH = 8;

function variantsOf(node: SchemaNode): SchemaNode[] {
  return node.tag === undefined ? [node] : node.variants.flatMap(variantsOf);
}

/** Lists the declared fields, those of all variants as one. A recursive schema is followed until it repeats. */
export function listFields(root: SchemaNode, roleOf: (path: string) => Field['role']): Field[] {
  const walk = (parents: SchemaNode[], under: string, above: z.$ZodType[]): Field[] => {
    const variants = parents.flatMap(variantsOf);
    return [...new Set(variants.flatMap((variant) => variant.fieldNames))].flatMap((name) => {
      const nodes = variants.flatMap((variant) => variant.field(name) ?? []);
      const path = joinPath(under, name);
      const role = roleOf(path);
      const [type = 'other', disputed] = new Set(nodes.map((node) => node.type));
      const values = [...new Set(nodes.flatMap(({ schema }) => [...(schema._zod.values ?? [])]))];
      const field: Field = {
        path,
        type: disputed ? 'other' : type,
        optional: role === 'server' || nodes.length < variants.length || nodes.some((node) => node.optional),
        nullable: nodes.some((node) => node.nullable),
        ...(type === 'enum' && !disputed && { values }),
        ...(role && { role }),
      };
      const inner = nodes
        .flatMap((node) => leafOf(node) ?? [])
        .filter(({ schema }) => !above.includes(schema));
      const deeper = path.split('.').length < MAX_DEPTH ? inner : [];
      return [field, ...walk(deeper, path, [...above, ...inner.map(({ schema }) => schema)])];
    });
  };
  return walk([root], '', [root.schema]);
}
