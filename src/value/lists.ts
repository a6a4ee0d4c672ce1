import { Candidates } from './candidates.js';
import { equal, isPlain, type Json, omit, own } from './json.js';
import { covers, type Maybe, type Shape } from './shape.js';

/** As text, since a server may spell one key as 7 and as "7". */
export function elementKey(element: Maybe, listKey: string | undefined): string | undefined {
  const key = listKey !== undefined && isPlain(element) ? own(element, listKey) : undefined;
  return typeof key === 'string' || typeof key === 'number' ? String(key) : undefined;
}

/**
 * The elements by key, in order; undefined if a key is repeated or missing. With `orContent`, an element that has
 * no key goes by its JSON text instead.
 */
export function byKey(
  list: readonly Json[],
  listKey: string | undefined,
  orContent = false,
): Map<string, Json> | undefined {
  if (listKey === undefined) return undefined;
  const elements = new Map<string, Json>();
  for (const element of list) {
    const key = elementKey(element, listKey) ?? (orContent ? JSON.stringify(element) : undefined);
    if (key === undefined || elements.has(key)) return undefined;
    elements.set(key, element);
  }
  return elements;
}

/** Whether the keys that both lists hold stand in another order. */
export function reordered(a: ReadonlyMap<string, Json>, b: ReadonlyMap<string, Json>): boolean {
  const shared = [...a.keys()].filter((key) => b.has(key));
  return [...b.keys()].filter((key) => a.has(key)).some((key, index) => key !== shared[index]);
}

/** Text that is the same for two values exactly if they are `equal`, whatever the order of their fields. */
export function textOf(value: Maybe): string {
  if (Array.isArray(value)) return `[${value.map(textOf)}]`;
  if (!isPlain(value)) return JSON.stringify(value);
  const names = Object.keys(value).sort();
  return `{${names.map((name) => JSON.stringify(name) + textOf(value[name]))}}`;
}

// The search for edited elements makes this many comparisons for each element of the list, on average.
const COMPARISONS_PER_ELEMENT = 32;

/**
 * For each element of `after`, the index in `before` of the element that it was made from, so that it can keep its
 * undeclared fields. The two must have the same key, or none. An equal element is taken first, and otherwise the
 * one with the most equal fields. A tie goes to the element at the same index, and then to the earliest.
 */
export function origins(before: readonly Json[], after: readonly Json[], listKey: string | undefined) {
  const taken = new Set<number | undefined>();
  const isFree = (from: number) => from < before.length && !taken.has(from);

  let byContent: Candidates | undefined;
  const unchanged = after.map((element, index) => {
    let origin: number | undefined = index;
    if (!isFree(index) || !equal(before[index], element)) {
      byContent ??= new Candidates(
        before.map((old, from) => (isFree(from) ? [textOf(old)] : [])),
        isFree,
      );
      origin = byContent.find(textOf(element));
    }
    taken.add(origin);
    return origin;
  });

  // The key is part of each trait, so that elements with different keys have none in common.
  const traitsOf = (element: Json) =>
    isPlain(element)
      ? Object.entries(element).map((field) => textOf([elementKey(element, listKey) ?? null, field]))
      : [];
  const oldTraits = before.map((old, from) => (isFree(from) ? traitsOf(old) : []));
  const byField = new Candidates(oldTraits, isFree);
  const edited = unchanged.filter((origin) => origin === undefined).length;
  const mostCompared = (COMPARISONS_PER_ELEMENT * Math.max(before.length, after.length)) / edited;

  return after.map((element, index) => {
    if (unchanged[index] !== undefined || !isPlain(element)) return unchanged[index];
    const traits = traitsOf(element);
    const old = before[index];
    const inPlace =
      isFree(index) && isPlain(old) && elementKey(old, listKey) === elementKey(element, listKey);
    // A rare value says most about where an element came from, so the limit cuts off only the common ones.
    const compared = new Set<number>();
    for (const trait of byField.rarestFirst(traits))
      if (compared.size < mostCompared)
        byField.find(trait, (from) => compared.add(from).size >= mostCompared);

    const wanted = new Set(traits);
    const likeness = (from: number) => oldTraits[from]?.filter((trait) => wanted.has(trait)).length ?? 0;
    // In a list that kept its length, the element at the same index counts even if every field has changed.
    let best = inPlace ? likeness(index) + (before.length === after.length ? 0.5 : 0) : 0;
    let origin = best > 0 ? index : undefined;
    for (const from of [...compared].sort((a, b) => a - b)) {
      const score = likeness(from);
      if (score > best) [best, origin] = [score, from];
    }
    taken.add(origin);
    return origin;
  });
}

/** Each single value in `json` with its path, in one spelling. If `a` covers `b`, it has all that `b` has. */
function statedValues(json: Maybe, shape: Shape | undefined, path = ''): string[] {
  if (json == null) return [];
  if (shape?.whole || typeof json !== 'object') return [`${path}=${textOf(shape?.canonical(json) ?? json)}`];
  const variant = isPlain(json) ? shape?.variantOf(json) : undefined;
  return Object.entries(json).flatMap(([step, part]) =>
    statedValues(part, variant ? variant.field(step) : shape?.element, `${path}.${step}`),
  );
}

/**
 * Finds the elements of `sent` that have no key among those that a server has given one in `stored`.
 * Maps an index in `sent` to the stored element.
 */
export function recognise(sent: readonly Json[], stored: readonly Json[], shape: Shape): Map<number, Json> {
  const { listKey } = shape;
  const recognised = new Map<number, Json>();
  const taken = new Set(sent.map((element) => elementKey(element, listKey)));
  if (listKey === undefined || !taken.has(undefined)) return recognised;
  const isFree = (position: number) => !taken.has(elementKey(stored[position], listKey));
  // Every element has the empty trait, by which one that states no values is looked up.
  const candidates = new Candidates(
    stored.map((other, position) => (isFree(position) ? ['', ...statedValues(other, shape.element)] : [])),
    isFree,
  );
  const notFound = new Set<string>();
  sent.forEach((element, index) => {
    if (!isPlain(element) || elementKey(element, listKey) !== undefined) return;
    const text = textOf(element);
    if (notFound.has(text)) return;
    const content = omit(element, [listKey]);
    const [rarest = ''] = candidates.rarestFirst(statedValues(content, shape.element));
    const match = stored[candidates.find(rarest, (at) => covers(stored[at], content, shape.element)) ?? -1];
    if (match === undefined) notFound.add(text);
    else {
      taken.add(elementKey(match, listKey));
      recognised.set(index, match);
    }
  });
  return recognised;
}
