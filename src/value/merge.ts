import {
  assign,
  changedFields,
  equal,
  fieldsOf,
  isPlain,
  type Json,
  type JsonObject,
  joinPath,
  own,
  withFields,
} from './json.js';
import { byKey, elementKey, origins, recognise, reordered } from './lists.js';
import { addsOnlyUndeclared, equivalent, type Maybe, type Shape, sameVariant } from './shape.js';

export type Side = 'mine' | 'theirs';

export interface MergeOptions {
  /** The side whose value stands at a clash; 'mine' unless given. */
  readonly prefer?: Side | undefined;
  /** `theirs` is the server's own rendering of `base`, so list elements correspond by position. */
  readonly echo?: boolean;
  /** `base` holds a write of ours as it was sent, so undeclared fields that `theirs` adds are the server's. */
  readonly unread?: boolean;
  /** Nobody can be asked about a clash, so list elements without a key are told apart by content, and all kept. */
  readonly unasked?: boolean;
}

export interface Merged {
  readonly value: JsonObject;
  /** Where both sides made different changes. */
  readonly clashes: string[];
}

interface Run extends MergeOptions {
  readonly clashes: string[];
}

/** Joins two descendants of `base`. The result may share parts with the inputs, which it never changes. */
export function merge(
  base: JsonObject,
  mine: JsonObject,
  theirs: JsonObject,
  shape: Shape | undefined,
  options: MergeOptions = {},
): Merged {
  const run = { ...options, clashes: [] };
  const value = equal(base, mine) ? theirs : mergeObjects(base, mine, theirs, shape, '', run);
  return { value, clashes: run.clashes };
}

function mergeValues(
  base: Maybe,
  mine: Maybe,
  theirs: Maybe,
  shape: Shape | undefined,
  path: string,
  run: Run,
): Maybe {
  if (equal(base, mine)) return theirs;
  if (equal(base, theirs)) return mine;
  if (!shape?.whole) {
    if (isPlain(base) && isPlain(mine) && isPlain(theirs))
      return mergeObjects(base, mine, theirs, shape, path, run);
    const baseList = base ?? [];
    if (shape?.listKey && Array.isArray(baseList) && Array.isArray(mine) && Array.isArray(theirs)) {
      // A list that we were never shown can only have been added to, so the elements of both sides are kept.
      return mergeLists(
        baseList,
        mine,
        theirs,
        shape,
        path,
        base === undefined ? { ...run, unasked: true } : run,
      );
    }
  }
  return choose(base, mine, theirs, shape, path, run);
}

function choose<T extends Maybe>(
  base: T,
  mine: T,
  theirs: T,
  shape: Shape | undefined,
  path: string,
  run: Run,
): T {
  if (equivalent(mine, theirs, shape) || equal(base, mine)) return theirs;
  if ((run.unread ? addsOnlyUndeclared : equivalent)(theirs, base, shape)) return mine;
  run.clashes.push(path);
  return run.prefer === 'theirs' ? theirs : mine;
}

function mergeObjects(
  base: JsonObject,
  mine: JsonObject,
  theirs: JsonObject,
  shape: Shape | undefined,
  path: string,
  run: Run,
): JsonObject {
  if (!sameVariant(shape, base, mine) || !sameVariant(shape, base, theirs)) {
    // Merging field by field would mix two variants, so one side wins whole. Undeclared fields stay as in `theirs`.
    const undeclared = [...fieldsOf(base, mine, theirs)].filter((name) => !shape?.field(name));
    const align = (side: JsonObject) => withFields(side, theirs, undeclared);
    return choose(align(base), align(mine), theirs, shape, path || (shape?.tag ?? ''), run);
  }
  const variant = shape?.variantOf(mine);
  const result: JsonObject = {};
  for (const name of fieldsOf(theirs, mine)) {
    const at = joinPath(path, name);
    assign(
      result,
      name,
      mergeValues(own(base, name), own(mine, name), own(theirs, name), variant?.field(name), at, run),
    );
  }
  return result;
}

function mergeLists(
  baseList: Json[],
  myList: Json[],
  theirList: Json[],
  shape: Shape,
  path: string,
  run: Run,
): Json[] {
  const [keyedBase, keyedMine] = takeGivenKeys(baseList, myList, theirList, shape, run);
  const base = byKey(keyedBase, shape.listKey, run.unasked);
  const mine = byKey(keyedMine, shape.listKey, run.unasked);
  const theirs = byKey(theirList, shape.listKey, run.unasked);
  if (!base || !mine || !theirs) return choose(keyedBase, keyedMine, theirList, shape, path, run);

  let myOrderLeads = reordered(base, mine);
  if (myOrderLeads && reordered(base, theirs) && reordered(mine, theirs)) {
    run.clashes.push(path);
    myOrderLeads = run.prefer !== 'theirs';
  }
  const myKeys = [...mine.keys()];
  const theirKeys = [...theirs.keys()];
  const order = myOrderLeads ? interleave(myKeys, theirKeys) : interleave(theirKeys, myKeys);
  // A clash is named by the element's index in my list, or in theirs if I have removed it.
  const indexes = new Map([theirKeys, myKeys].flatMap((keys) => keys.map((key, index) => [key, index])));
  return order.flatMap((key) => {
    const at = joinPath(path, indexes.get(key) ?? 0);
    const element = mergeValues(base.get(key), mine.get(key), theirs.get(key), shape.element, at, run);
    return element === undefined ? [] : [element];
  });
}

/** The order of `lead`, with each key that only `other` has placed before its successor there. */
function interleave(lead: string[], other: string[]): string[] {
  const inLead = new Set(lead);
  const placedBefore = new Map<string, string[]>();
  let waiting: string[] = [];
  for (const key of other) {
    if (inLead.has(key)) {
      placedBefore.set(key, waiting);
      waiting = [];
    } else waiting.push(key);
  }
  return [...lead.flatMap((key) => [...(placedBefore.get(key) ?? []), key]), ...waiting];
}

/** Copies the keys that the server gave to new elements into `base` and `mine`, so that they do not count as edits. */
function takeGivenKeys(base: Json[], mine: Json[], theirs: Json[], shape: Shape, run: Run): [Json[], Json[]] {
  const { listKey } = shape;
  const given = recognise(base, theirs, shape);
  if (run.echo && base.length === theirs.length) {
    const taken = new Set([...base, ...given.values()].map((element) => elementKey(element, listKey)));
    theirs.forEach((element, index) => {
      const waiting = elementKey(base[index], listKey) === undefined && !given.has(index);
      if (waiting && !taken.has(elementKey(element, listKey))) given.set(index, element);
    });
  }
  if (given.size === 0) return [base, mine];
  const from = origins(base, mine, listKey);
  const myKeys = new Set(mine.map((element) => elementKey(element, listKey)));
  const keyedMine = mine.map((element, index) => {
    const origin = from[index] ?? -1;
    const keyed = given.get(origin);
    // `mine` may have the key already, and then this element only looks like the one that got it.
    if (keyed === undefined || myKeys.has(elementKey(keyed, listKey))) return element;
    if (!mostlyAlike(base[origin], element)) return element;
    return mergeValues(base[origin], element, keyed, shape.element, '', { clashes: [] }) ?? element;
  });
  return [base.map((element, index) => given.get(index) ?? element), keyedMine];
}

/**
 * Without a key, an element counts as an edit of another if one field, or at most half of them, changed.
 * Otherwise it counts as new, so that the fields of two unrelated elements are never mixed.
 */
function mostlyAlike(a: Maybe, b: Maybe): boolean {
  return isPlain(a) && isPlain(b) && changedFields(a, b).length <= Math.max(1, fieldsOf(a, b).size / 2);
}
