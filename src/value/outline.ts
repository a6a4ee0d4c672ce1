import { assign, isEmpty, isPlain, type Json, type JsonObject, own } from './json.js';
import { byKey, elementKey } from './lists.js';
import { covers, type Maybe, type Shape, sameVariant } from './shape.js';

/** The fields that one kind of reply has been seen to carry, each with those inside it or inside its elements. */
export interface Outline {
  [field: string]: Outline;
}

// An API may make up undeclared fields without end.
const MAX_FIELDS = 500;

/** A list or an object that was not asked for may be left out, or be sent as null or as empty. */
export function isUnexpanded(value: Maybe, shape: Shape | undefined): boolean {
  return (
    value === undefined || ((value === null || isEmpty(value)) && !!(shape?.element ?? shape?.declaresFields))
  );
}

/** Adds the fields of `json` to `outline`, in place. One that may be a placeholder is added only with `trustsEmpty`. */
export function extendOutline(
  outline: Outline,
  json: Maybe,
  shape: Shape | undefined,
  trustsEmpty?: boolean,
): Outline {
  if (Array.isArray(json))
    for (const element of json) extendOutline(outline, element, shape?.element, trustsEmpty);
  else if (shape?.declaresFields && isPlain(json)) {
    for (const name of Object.keys(json)) {
      const [known, value] = [own(outline, name), json[name]];
      if (
        !known &&
        ((!trustsEmpty && isUnexpanded(value, shape.field(name))) ||
          Object.keys(outline).length >= MAX_FIELDS)
      )
        continue;
      const inner = known ?? {};
      if (!known) assign(outline, name, inner);
      if (typeof value === 'object') extendOutline(inner, value, shape.field(name), trustsEmpty);
    }
  }
  return outline;
}

/**
 * `shown`, with the fields of `known` that its kind of reply has never carried, though another kind has. Their absence
 * says nothing. Gives `shown` itself if there are none.
 */
export function withUnshown(
  known: JsonObject,
  shown: JsonObject,
  carried: Outline | undefined,
  carriedElsewhere: readonly Outline[],
  shape: Shape | undefined,
): JsonObject {
  if (!shape?.declaresFields || !sameVariant(shape, known, shown)) return shown;
  let result = shown;
  for (const [name, old] of Object.entries(known)) {
    const elsewhere = carriedElsewhere.flatMap((outline) => own(outline, name) ?? []);
    if (elsewhere.length === 0) continue;
    const [value, inner] = [own(shown, name), carried && own(carried, name)];
    const field = shape.field(name);
    const isUnshown =
      !inner && isUnexpanded(value, field) && !(value !== undefined && isUnexpanded(old, field));
    const whole = isUnshown ? old : value && completed(old, value, inner, elsewhere, field);
    if (whole === value) continue;
    result = { ...result };
    assign(result, name, whole);
  }
  return result;
}

function completed(
  known: Maybe,
  shown: Json,
  carried: Outline | undefined,
  elsewhere: readonly Outline[],
  shape: Shape | undefined,
): Json {
  if (isPlain(known) && isPlain(shown)) return withUnshown(known, shown, carried, elsewhere, shape);
  if (!Array.isArray(known) || !Array.isArray(shown)) return shown;
  const { element: inner, listKey } = shape ?? {};
  const keyed = byKey(known, listKey);
  const elements = shown.map((element, index) => {
    // Without keys, an element is known by holding all that is shown of it.
    const isSame = (old: Maybe) => covers(old, element, inner);
    const old =
      keyed?.get(elementKey(element, listKey) ?? '') ??
      (isSame(known[index]) ? known[index] : known.find(isSame));
    return completed(old, element, carried, elsewhere, inner);
  });
  return elements.every((element, index) => element === shown[index]) ? shown : elements;
}
