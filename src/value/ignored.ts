import { assign, fieldsOf, isPlain, type Json, type JsonObject, joinPath, own } from './json.js';
import { elementKey, reordered, textOf } from './lists.js';
import { coversTidied, equivalent, type Maybe, type Shape, sameVariant } from './shape.js';

/** Whether the server's word is to be taken at a path, which has no list indexes. */
export type IsExempt = (path: string) => boolean;

/**
 * What a server has kept of a write that it confirmed: `sent`, less each change that `stored` still shows as it was
 * `before`. Any other value counts as kept, since servers rewrite and recompute what they are sent.
 */
export function withoutIgnored(
  before: JsonObject,
  sent: JsonObject,
  stored: JsonObject,
  shape: Shape | undefined,
  isExempt: IsExempt,
  path = '',
): JsonObject {
  const kept: JsonObject = {};
  for (const name of fieldsOf(before, sent)) {
    const field = shape?.variantOf(sent).field(name);
    const at = joinPath(path, name);
    assign(kept, name, keptValue(own(before, name), own(sent, name), own(stored, name), field, isExempt, at));
  }
  return kept;
}

function keptValue(
  before: Maybe,
  sent: Maybe,
  stored: Maybe,
  shape: Shape | undefined,
  isExempt: IsExempt,
  path: string,
): Maybe {
  if (isExempt(path) || equivalent(before, sent, shape)) return sent;
  if (!shape?.whole) {
    const old = isPlain(before) ? before : {};
    if (isPlain(sent) && isPlain(stored) && sameVariant(shape, sent, stored))
      return withoutIgnored(old, sent, stored, shape, isExempt, path);
    if (Array.isArray(sent) && Array.isArray(stored))
      return keptElements(Array.isArray(before) ? before : [], sent, stored, shape, isExempt, path);
  }
  return equivalent(stored, before, shape) && !coversTidied(stored, sent, shape) ? stored : sent;
}

function keptElements(
  before: Json[],
  sent: Json[],
  stored: Json[],
  shape: Shape | undefined,
  isExempt: IsExempt,
  path: string,
): Json[] {
  const element = shape?.element;
  const idOf = (one: Json) => elementKey(one, shape?.listKey) ?? textOf(one);
  const byId = (list: Json[]) => new Map(list.map((one) => [idOf(one), one]));
  const [was, asked, is] = [byId(before), byId(sent), byId(stored)];
  const hasKeys = before.some((one) => elementKey(one, shape?.listKey) !== undefined);
  if (!hasKeys && coversTidied(stored, sent, shape)) return sent;
  if (!hasKeys && equivalent(stored, before, shape)) return stored;

  const kept = sent.map((one) => {
    const id = idOf(one);
    return was.has(id) && is.has(id)
      ? (keptValue(was.get(id), one, is.get(id), element, isExempt, path) ?? one)
      : one;
  });
  const added = sent.filter((one) => !was.has(idOf(one)));
  // Without keys, an edited element looks like a removed one beside an added one.
  const notRemoved = before.filter(
    (one) =>
      !asked.has(idOf(one)) &&
      is.has(idOf(one)) &&
      (hasKeys || !added.some((other) => coversTidied(one, other, element))),
  );
  const result = [...kept, ...notRemoved];
  // The server may give a new element another key, or fold it into an old one. It has ignored it only if nothing is new.
  const known = byId(result);
  const withoutAdded = stored.map((one) => (was.has(idOf(one)) ? (known.get(idOf(one)) ?? null) : null));
  const isOrderIgnored = reordered(was, asked) && !reordered(was, is);
  const showsNothingNew = !withoutAdded.includes(null) && coversTidied(stored, withoutAdded, shape);
  return showsNothingNew && (added.length > 0 || isOrderIgnored) ? withoutAdded : result;
}
