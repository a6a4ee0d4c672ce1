import { assign, equal, fieldsOf, isPlain, type Json, type JsonObject, own } from './json.js';
import { byKey, elementKey, recognise } from './lists.js';
import { covers, coversTidied, equivalent, type Maybe, type Shape, sameVariant } from './shape.js';

/**
 * `base` with those changes from `sent` that the server's version, `stored`, shows to have arrived. If the reply to
 * a write was lost, merging from this base keeps us from taking our own changes for someone else's.
 */
export function withLanded(
  base: JsonObject,
  sent: JsonObject,
  stored: JsonObject,
  shape: Shape | undefined,
): JsonObject {
  if (!sameVariant(shape, base, sent) || !sameVariant(shape, base, stored)) {
    const arrived = [...fieldsOf(base, sent)].every(
      (name) =>
        equal(own(base, name), own(sent, name)) ||
        covers(own(stored, name), own(sent, name), shape?.variantOf(sent).field(name)),
    );
    return arrived ? sent : base;
  }
  const variant = shape?.variantOf(sent);
  const result: JsonObject = {};
  for (const name of fieldsOf(base, sent)) {
    assign(
      result,
      name,
      landedValue(own(base, name), own(sent, name), own(stored, name), variant?.field(name)),
    );
  }
  return result;
}

function landedValue(base: Maybe, sent: Maybe, stored: Maybe, shape: Shape | undefined): Maybe {
  if (equal(base, sent) || equal(base, stored)) return base;
  if (equivalent(stored, sent, shape)) return sent;
  if (shape?.whole)
    return coversTidied(stored, sent, shape) && !equivalent(stored, base, shape) ? sent : base;
  if (isPlain(base) && isPlain(sent) && isPlain(stored)) return withLanded(base, sent, stored, shape);
  if (coversTidied(stored, sent, shape) && !equivalent(stored, base, shape)) return sent;
  if (shape && Array.isArray(base) && Array.isArray(sent) && Array.isArray(stored)) {
    return landedElements(base, sent, stored, shape);
  }
  return base;
}

function landedElements(baseList: Json[], sentList: Json[], storedList: Json[], shape: Shape): Json[] {
  const base = byKey(baseList, shape.listKey);
  const stored = byKey(storedList, shape.listKey);
  if (!base || !stored) return baseList;
  const added = recognise(
    sentList,
    storedList.filter((element) => !base.has(elementKey(element, shape.listKey) ?? '')),
    shape,
  );
  const sent = new Map(sentList.map((element) => [elementKey(element, shape.listKey), element]));
  const kept = [...base].map(([key, element]) =>
    landedValue(element, sent.get(key), stored.get(key), shape.element),
  );
  const arrived = sentList.filter((element, index) => {
    const key = elementKey(element, shape.listKey);
    return key === undefined
      ? added.has(index)
      : !base.has(key) && covers(stored.get(key), element, shape.element);
  });
  return [...kept.filter((element) => element !== undefined), ...arrived];
}
