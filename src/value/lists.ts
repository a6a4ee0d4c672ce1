import { equal, isPlain, type Json, type Key, omit, own } from './json.js';
import { covers, type Maybe, type Shape } from './shape.js';

export function elementKey(element: Maybe, listKey: string | undefined): Key | undefined {
  const key = listKey !== undefined && isPlain(element) ? own(element, listKey) : undefined;
  return typeof key === 'string' || typeof key === 'number' ? key : undefined;
}

/** The elements by key, in order; undefined if any key is repeated, or missing with no content to stand in for it. */
export function byKey(
  list: readonly Json[],
  listKey: string | undefined,
  orContent = false,
): Map<Key, Json> | undefined {
  if (listKey === undefined) return undefined;
  const elements = new Map<Key, Json>();
  for (const element of list) {
    const key = elementKey(element, listKey) ?? (orContent ? JSON.stringify(element) : undefined);
    if (key === undefined || elements.has(key)) return undefined;
    elements.set(key, element);
  }
  return elements;
}

/** Whether the keys that both lists hold stand in another order. */
export function reordered(a: ReadonlyMap<Key, Json>, b: ReadonlyMap<Key, Json>): boolean {
  const shared = [...a.keys()].filter((key) => b.has(key));
  return [...b.keys()].filter((key) => a.has(key)).some((key, index) => key !== shared[index]);
}

/**
 * For each element of `after`, the index in `before` of the element that it was made from. Keys decide where
 * there are any; then equality; then likeness, so that an edited element keeps its undeclared fields.
 */
export function origins(before: readonly Json[], after: readonly Json[], listKey: string | undefined) {
  const found: (number | undefined)[] = after.map(() => undefined);
  const free = new Set(before.keys());
  const pair = (score: (from: Maybe, to: Maybe, inPlace: boolean) => number) => {
    after.forEach((to, index) => {
      if (found[index] !== undefined) return;
      let best = 0;
      for (const from of free.has(index) ? [index, ...free] : free) {
        if (elementKey(before[from], listKey) !== elementKey(to, listKey)) continue;
        const points = score(before[from], to, from === index);
        if (points > best) [best, found[index]] = [points, from];
        if (best === Infinity) break;
      }
      const origin = found[index];
      if (origin !== undefined) free.delete(origin);
    });
  };
  pair((from, to) => (equal(from, to) ? Infinity : 0));
  pair((from, to, inPlace) => {
    if (!isPlain(from) || !isPlain(to)) return 0;
    const alike = Object.keys(to).filter((name) => equal(own(from, name), to[name])).length;
    return alike + (inPlace && before.length === after.length ? 0.5 : 0);
  });
  return found;
}

/**
 * Finds the elements of `sent` that have no key among those that a server has given one in `stored`.
 * Maps an index in `sent` to the stored element.
 */
export function recognise(sent: readonly Json[], stored: readonly Json[], shape: Shape): Map<number, Json> {
  const { listKey } = shape;
  const recognised = new Map<number, Json>();
  if (listKey === undefined) return recognised;
  const taken = new Set(sent.map((element) => elementKey(element, listKey)));
  sent.forEach((element, index) => {
    if (!isPlain(element) || elementKey(element, listKey) !== undefined) return;
    const match = stored.find(
      (other) =>
        !taken.has(elementKey(other, listKey)) && covers(other, omit(element, [listKey]), shape.element),
    );
    if (match === undefined) return;
    taken.add(elementKey(match, listKey));
    recognised.set(index, match);
  });
  return recognised;
}
