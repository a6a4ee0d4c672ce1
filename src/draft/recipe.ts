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
