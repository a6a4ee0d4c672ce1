import { assign, equal, fieldsOf, isPlain, type JsonObject, own } from './json.js';
import { origins } from './lists.js';
import { type Maybe, type Shape, sameVariant } from './shape.js';

/**
 * Writes the change from `before` to `after` into `raw`, the JSON that `before` was decoded and encoded from.
 * All else stays as the server spelt it, so that undeclared fields survive and nothing unedited is sent.
 * `onHidden` is told of each edit that overwrites content which the app could not see.
 */
export function applyEdit(
  raw: JsonObject,
  before: JsonObject,
  after: JsonObject,
  shape: Shape | undefined,
  onHidden?: (path: string) => void,
): JsonObject {
  const variant = shape?.variantOf(after);
  const switched = !sameVariant(shape, before, after);
  const result = { ...raw };
  for (const name of fieldsOf(before, after, raw)) {
    const field = variant?.field(name);
    const [was, now] = [own(before, name), own(after, name)];
    // After a change of variant, a field that the JSON or the old variant lacked is written as it is now. Otherwise
    // it would read as the new variant's default, or as a value left over from an earlier variant.
    const rewrite = switched && field !== undefined && (was === undefined || own(raw, name) === undefined);
    assign(result, name, rewrite ? now : editValue(own(raw, name), was, now, field, onHidden));
  }
  return result;
}

function editValue(
  raw: Maybe,
  before: Maybe,
  after: Maybe,
  shape: Shape | undefined,
  onHidden?: (path: string) => void,
): Maybe {
  if (equal(before, after)) return raw;
  if (shape?.hides(raw)) onHidden?.(shape.path);
  if (shape?.whole) {
    const edited = editValue(raw, before, after, undefined);
    return edited === after || shape.readsAs(edited, after) ? edited : after;
  }
  if (isPlain(raw) && isPlain(before) && isPlain(after))
    return applyEdit(raw, before, after, shape, onHidden);
  if (!Array.isArray(raw) || !Array.isArray(before) || !Array.isArray(after) || raw.length !== before.length)
    return after;
  const from = origins(before, after, shape?.listKey);
  return after.map((element, index) => {
    const origin = from[index];
    return origin === undefined
      ? element
      : (editValue(raw[origin], before[origin], element, shape?.element, onHidden) ?? null);
  });
}
