import { configError } from '../errors.js';
import { type Fields, isPlain } from '../value/json.js';

export type Recipe = (value: Fields) => unknown;

/** Runs a recipe, and refuses the two kinds whose changes would otherwise be lost without a word. */
export function runRecipe(recipe: Recipe, value: Fields): void {
  const result = recipe(value);
  if (result instanceof Promise) {
    throw configError(
      'A recipe must be synchronous, or its later changes would be lost. Await first, then call update().',
    );
  }
  // An arrow function also returns what it assigned, so only a whole record counts as a replacement.
  const fields = Object.keys(value);
  if (result !== value && isPlain(result) && fields.length > 1 && fields.every((name) => name in result))
    throw configError('A recipe must change the value that it is given. What it returns is not used.');
}

/**
 * Input as it is now, for a write that reads it later. Instances stay as they are, since one with private fields
 * can be copied only through its codec.
 */
export function captured(input: unknown, seen = new Map<unknown, unknown>()): unknown {
  if (seen.has(input)) return seen.get(input);
  if (input instanceof Date) return new Date(input.getTime());
  if (input instanceof Map) return new Map(input);
  if (input instanceof Set) return new Set(input);
  if (!Array.isArray(input) && !isPlain(input)) return input;
  // Without a prototype, `__proto__` is an ordinary name.
  const result: Fields = Array.isArray(input) ? new Array(input.length) : Object.create(null);
  seen.set(input, result);
  for (const [name, part] of Object.entries(input)) result[name] = captured(part, seen);
  return result;
}
