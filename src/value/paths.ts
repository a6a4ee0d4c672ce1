import { assign, isPlain, type Json, joinPath, own } from './json.js';

export type Steps = readonly string[];

function child(value: unknown, step: string): unknown {
  if (isPlain(value)) return own(value, step);
  return typeof value === 'object' && value !== null ? Reflect.get(value, step) : undefined;
}

/** The value at a path. A list on the way gives a flat list of what its elements hold. */
export function valueAt(root: unknown, steps: Steps, from = 0): unknown {
  let value = root;
  for (let depth = from; depth < steps.length; depth++) {
    if (Array.isArray(value)) return value.flatMap((element) => valueAt(element, steps, depth));
    value = child(value, steps[depth] ?? '');
  }
  return value;
}

/** Every value at a path, whether or not there are lists on the way or at its end. */
export function valuesAt(root: unknown, steps: Steps): unknown[] {
  const value = valueAt(root, steps);
  if (value instanceof Set) return [...value];
  return Array.isArray(value) ? value.flat(Infinity) : [value];
}

/** Replaces each value at a path, copying only what changes. `change` also gets the path with its list indexes. */
export function mapAt(
  json: Json,
  steps: Steps,
  change: (value: Json, path: string) => Json,
  path = '',
): Json {
  if (Array.isArray(json)) {
    const mapped = json.map((element, index) => mapAt(element, steps, change, joinPath(path, index)));
    return mapped.every((element, index) => element === json[index]) ? json : mapped;
  }
  const [step, ...rest] = steps;
  if (step === undefined) return change(json, path);
  const field = isPlain(json) ? own(json, step) : undefined;
  if (!isPlain(json) || field === undefined) return json;
  const mapped = mapAt(field, rest, change, joinPath(path, step));
  if (mapped === field) return json;
  const result = { ...json };
  assign(result, step, mapped);
  return result;
}
