import * as z from 'zod/v4/core';
import { isProvisional } from '../../value/ids.js';
import { own } from '../../value/json.js';
import type { Steps } from '../../value/paths.js';
import { defOf, innerOf } from './zod-defs.js';

type Change = (schema: z.$ZodType) => z.$ZodType;

/** A copy of `schema` in which `change` has replaced the schema at a path. Refinements on the way are kept. */
function replaceAt(schema: z.$ZodType, steps: Steps, change: Change, intoLists: boolean): z.$ZodType {
  const def = defOf(schema);
  const [step, ...rest] = steps;
  const cloneWith = (parts: object) => z.clone(schema, z.util.mergeDefs(def, parts));
  const descend: Change = (part) => replaceAt(part, steps, change, intoLists);
  const inner = innerOf(schema);
  if (step === undefined && !(intoLists && (inner || def.element))) return change(schema);
  if (inner) return def.type === 'lazy' ? descend(inner) : cloneWith({ innerType: descend(inner) });
  if (def.element) return cloneWith({ element: descend(def.element) });
  if (def.options) return cloneWith({ options: def.options.map(descend) });
  const field = step !== undefined && def.shape && own(def.shape, step);
  return field
    ? cloneWith({ shape: { ...def.shape, [step]: replaceAt(field, rest, change, intoLists) } })
    : schema;
}

export function withOptionalFields(schema: z.$ZodType, fields: readonly string[]): z.$ZodType {
  const optional: Change = (innerType) => new z.$ZodOptional({ type: 'optional', innerType });
  return fields.reduce((result, field) => replaceAt(result, [field], optional, false), schema);
}

export function withProvisionalKeys(schema: z.$ZodType, paths: readonly Steps[]): z.$ZodType {
  const either: Change = (declared) => {
    const relaxed = z.clone(declared);
    relaxed._zod.run = (payload, context) =>
      isProvisional(payload.value) ? payload : declared._zod.run(payload, context);
    return relaxed;
  };
  return paths.reduce((result, steps) => replaceAt(result, steps, either, true), schema);
}
