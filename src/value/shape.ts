import { equal, fieldsOf, isPlain, type Json, type JsonObject, own } from './json.js';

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
  /** One spelling for all JSON that decodes alike, such as "19.9" and "19.90". */
  canonical(json: Json): Json;
}

export type Maybe = Json | undefined;

export function sameVariant(shape: Shape | undefined, a: JsonObject, b: JsonObject): boolean {
  return shape?.tag === undefined || shape.variantOf(a) === shape.variantOf(b);
}

/** Whether two values mean the same: servers respell numbers and times, and swap null with nothing. */
export function equivalent(a: Maybe, b: Maybe, shape: Shape | undefined): boolean {
  return compare(a, b, shape, false);
}

/** Whether `stored` holds all that `sent` states. It may hold more, since servers fill in what was left out. */
export function covers(stored: Maybe, sent: Maybe, shape: Shape | undefined): boolean {
  return compare(stored, sent, shape, true);
}

/** Whether `stored` is `sent` with nothing added but fields that the schema does not declare. */
export function addsOnlyUndeclared(stored: Maybe, sent: Maybe, shape: Shape | undefined): boolean {
  return compare(stored, sent, shape, 'undeclared');
}

function compare(
  a: Maybe,
  b: Maybe,
  shape: Shape | undefined,
  aMayHoldMore: boolean | 'undeclared',
): boolean {
  if (a === b) return true;
  if (a == null || b == null) return a == null && b == null;
  if (shape?.whole) return equal(a, b) || equal(shape.canonical(a), shape.canonical(b));
  if (Array.isArray(a) && Array.isArray(b)) {
    if (a.length !== b.length) return false;
    const listKey = shape?.listKey;
    return b.every((element, index) => {
      // A null key is one that the server is yet to give.
      const unkeyed =
        aMayHoldMore && listKey !== undefined && isPlain(element) && own(element, listKey) === null;
      const stated = unkeyed
        ? Object.fromEntries(Object.entries(element).filter(([name]) => name !== listKey))
        : element;
      return compare(a[index], stated, shape?.element, aMayHoldMore);
    });
  }
  if (!isPlain(a) || !isPlain(b)) return false;
  const variant = shape?.variantOf(b);
  const mayBeAdded = (name: string) =>
    aMayHoldMore === 'undeclared' ? variant && !variant.field(name) : aMayHoldMore;
  const fields = [...fieldsOf(a, b)].filter((name) => Object.hasOwn(b, name) || !mayBeAdded(name));
  return fields.every((name) => compare(own(a, name), own(b, name), variant?.field(name), aMayHoldMore));
}
