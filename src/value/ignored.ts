import { assign, fieldsOf, isPlain, type Json, type JsonObject, joinPath, own } from './json.js';
import { elementKey, reordered, textOf } from './lists.js';
import { covers, coversTidied, equivalent, type Maybe, type Shape, sameVariant } from './shape.js';
import { isBlank } from './tidied.js';

// A new element is compared with each stored one, which would take too long in a longer list.
const MAX_PAIRED = 200;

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
  // If the old value simply holds more, as after a key was removed, the server has tidied nothing.
  const isTidied = coversTidied(stored, sent, shape) && !(isPlain(sent) && covers(stored, sent, undefined));
  // A value that has become nothing was not rewritten either.
  return (equivalent(stored, before, shape) || isBlank(stored)) && !isTidied ? stored : sent;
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

  const keep = (old: Maybe, one: Json, other: Maybe) =>
    keptValue(old, one, other, element, isExempt, path) ?? one;
  /** For each stored element that can be accounted for, what the server has kept of the one that it came from. */
  const origins = new Map(stored.map((one) => [idOf(one), was.get(idOf(one))]));
  let lacksAdded = false;
  const kept = sent.map((one, index) => {
    const id = idOf(one);
    if (was.has(id)) {
      if (!is.has(id)) return one;
      const result = keep(was.get(id), one, is.get(id));
      origins.set(id, result);
      return result;
    }
    // Without keys, an edited element looks like a removed one beside an added one.
    const old = hasKeys ? undefined : before[index];
    for (const [otherId, other] of stored.length <= MAX_PAIRED ? is : []) {
      const result = !origins.get(otherId) && keep(old, one, other);
      if (!result || !coversTidied(other, result, element)) continue;
      origins.set(otherId, result);
      return result;
    }
    lacksAdded = true;
    return one;
  });
  // The server may rewrite a new element, or fold it into an old one. It has ignored it only if it shows nothing else.
  const explained = stored.map((one) => origins.get(idOf(one)) ?? null);
  const isOrderIgnored = reordered(was, asked) && !reordered(was, is);
  if ((lacksAdded || isOrderIgnored) && coversTidied(stored, explained, shape)) return explained;
  const isStillThere = (one: Json) => !asked.has(idOf(one)) && is.has(idOf(one));
  return [
    ...kept,
    ...before.filter(
      (one) => isStillThere(one) && (hasKeys || !sent.some((other) => coversTidied(one, other, element))),
    ),
  ];
}
