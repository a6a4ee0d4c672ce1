import {
  equal,
  fieldsOf,
  isContainer,
  isEmpty,
  isPlain,
  type Json,
  type JsonObject,
  omit,
  own,
} from './json.js';
import { isTidied } from './tidied.js';

/** What the value functions need to know of a schema. Undeclared data has no shape, and is treated as plain JSON. */
export interface Shape {
  /** Its parts mean nothing alone, as with a codec's JSON, so it is compared and merged as one value. */
  readonly whole: boolean;
  /** For a discriminated union, the field that names the variant. */
  readonly tag: string | undefined;
  /** For a list, the field that identifies an element. */
  readonly listKey: string | undefined;
  readonly element: Shape | undefined;
  field(name: string): Shape | undefined;
  /** For a discriminated union, the variant that `object` belongs to; otherwise this shape. */
  variantOf(object: JsonObject): Shape;
  /** One spelling for all JSON that decodes alike, such as "19.9" and "19.90", or 1 and true. A missing value gives its default. */
  canonical(json: Maybe): Maybe;
  /** For a union, tuple or intersection: whether `json` reads as `value`, once undeclared fields are left out. */
  readsAs(json: Maybe, value: Maybe): boolean;
  /** The app sees a `.catch()` fallback in place of this list or object, and none of its content. */
  hides(json: Maybe): boolean;
  /** It is an object with declared fields, unlike a record, whose keys are data. */
  readonly declaresFields: boolean;
  /** Dotted, without list indexes. */
  readonly path: string;
}

// How far a stored value may differ from the one that was sent. Each allows what those before it do.
const SAME = 0;
const UNDECLARED = 1;
const MORE = 2;
const TIDIED = 3;
const REORDERED = 4;

export type Maybe = Json | undefined;

export function sameVariant(shape: Shape | undefined, a: JsonObject, b: JsonObject): boolean {
  return shape?.tag === undefined || shape.variantOf(a) === shape.variantOf(b);
}

/** Whether two values mean the same: servers respell numbers and times, and swap null with nothing. */
export function equivalent(a: Maybe, b: Maybe, shape: Shape | undefined): boolean {
  return compare(a, b, shape, SAME);
}

/** Whether `stored` holds all that `sent` states. It may hold more, since servers fill in what was left out. */
export function covers(stored: Maybe, sent: Maybe, shape: Shape | undefined): boolean {
  return compare(stored, sent, shape, MORE);
}

/** Like `covers`, but the server may also have tidied what it was sent, as by trimming or rounding it. */
export function coversTidied(stored: Maybe, sent: Maybe, shape: Shape | undefined): boolean {
  return compare(stored, sent, shape, TIDIED);
}

/** Like `coversTidied`, but the server may also hold a list's elements in an order of its own. */
export function coversReordered(stored: Maybe, sent: Maybe, shape: Shape | undefined): boolean {
  return compare(stored, sent, shape, REORDERED);
}

/** Whether `stored` is `sent` with nothing added but fields that the schema does not declare. */
export function addsOnlyUndeclared(stored: Maybe, sent: Maybe, shape: Shape | undefined): boolean {
  return compare(stored, sent, shape, UNDECLARED);
}

function compare(a: Maybe, b: Maybe, shape: Shape | undefined, allowed: number): boolean {
  if (a === b || (a == null && b == null)) return true;
  if (shape?.whole || !isContainer(a) || !isContainer(b)) {
    if (equal(a, b)) return true;
    const [x, y] = shape ? [shape.canonical(a), shape.canonical(b)] : [a, b];
    if (equal(x, y) || (allowed >= TIDIED && isTidied(x, y, !!shape?.whole))) return true;
    // One side was missing, and its default is a list or an object. Or it is a union's object, which the server has added to.
    const hasParts = isContainer(x) && isContainer(y) && (allowed >= TIDIED || !shape?.whole);
    return hasParts && compare(x, y, shape?.whole ? undefined : shape, allowed);
  }
  // PHP cannot tell an empty object from an empty list.
  if (isEmpty(a) && isEmpty(b)) return true;
  if (Array.isArray(a) && Array.isArray(b)) {
    if (a.length !== b.length) return false;
    const listKey = shape?.listKey;
    const unmatched = [...a];
    return b.every((element, index) => {
      // A null key is one that the server is yet to give.
      const unkeyed = allowed !== SAME && listKey && isPlain(element) && own(element, listKey) === null;
      const matches = (other: Maybe) =>
        compare(other, unkeyed ? omit(element, [listKey]) : element, shape?.element, allowed);
      if (allowed !== REORDERED) return matches(a[index]);
      const found = unmatched.findIndex(matches);
      return found >= 0 && unmatched.splice(found, 1);
    });
  }
  if (!isPlain(a) || !isPlain(b)) return false;
  const variant = shape?.variantOf(b);
  const mayBeAdded = (name: string) =>
    allowed === UNDECLARED ? variant && !variant.field(name) : allowed !== SAME;
  const fields = [...fieldsOf(a, b)].filter((name) => Object.hasOwn(b, name) || !mayBeAdded(name));
  return fields.every((name) => compare(own(a, name), own(b, name), variant?.field(name), allowed));
}
