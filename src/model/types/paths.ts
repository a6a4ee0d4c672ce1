import type * as z from 'zod/v4/core';
import type { HasMethods } from '../../value/detach.js';

export type Flat<T> = { [K in keyof T]: T[K] } & {};
export type FieldName<T> = T extends unknown ? keyof T & string : never;
export type Without<T, K> = T extends unknown ? { [P in keyof T as P extends K ? never : P]: T[P] } : never;
export type WithOptional<T, K> = [K] extends [never]
  ? T
  : T extends unknown
    ? Flat<Without<T, K> & { [P in keyof T as P extends K ? P : never]?: T[P] | undefined }>
    : never;

/** `unknown` or any JSON: a value whose inside the schema does not describe, so that any path may exist. */
type FreeForm<T> = [z.util.JSONType] extends [T] ? true : false;

type Scalar = string | number | boolean | bigint | Date | null | undefined;
// Recursive schemas have endless paths; the types offer the first five levels.
type Deeper = [never, 0, 1, 2, 3, 4];

/** The dotted paths of `T`. A path goes through a list without an index: `items.quantity`. */
export type Path<T, Depth extends number = 5> = [Depth] extends [0]
  ? never
  : FreeForm<T> extends true
    ? string
    : T extends Scalar
      ? never
      : T extends readonly (infer Element)[]
        ? Path<Element, Element extends readonly unknown[] ? Deeper[Depth] : Depth>
        : HasMethods<T> extends true
          ? never
          : { [K in keyof T & string]: K | `${K}.${Path<T[K], Deeper[Depth]>}` }[keyof T & string];

/** The values in `T` that can be compared: all but lists and plain objects. */
export type Comparable<T> = T extends Scalar
  ? T
  : T extends readonly unknown[] | ReadonlySet<unknown> | ReadonlyMap<unknown, unknown>
    ? never
    : T extends object
      ? HasMethods<T> extends true
        ? T
        : never
      : T;

/** The paths of `T` that hold one comparable value, with no list on the way. */
export type SinglePath<T, Depth extends number = 5> = [Depth] extends [0]
  ? never
  : FreeForm<T> extends true
    ? string
    : T extends Scalar | readonly unknown[]
      ? never
      : HasMethods<T> extends true
        ? never
        : {
            [K in keyof T & string]:
              | ([Comparable<T[K]>] extends [null | undefined] ? never : K)
              | `${K}.${SinglePath<T[K], Deeper[Depth]>}`;
          }[keyof T & string];

export type Element<T> = T extends readonly (infer E)[] ? E : T extends ReadonlySet<infer E> ? E : T;

/** What `T` holds at a path. A list on the way gives a list. */
export type ValueAt<T, P extends string> =
  FreeForm<T> extends true
    ? unknown
    : T extends readonly (infer E)[]
      ? Element<ValueAt<E, P>>[]
      : T extends Scalar
        ? undefined
        : P extends `${infer Head}.${infer Rest}`
          ? Head extends keyof T
            ? ValueAt<T[Head], Rest>
            : undefined
          : P extends keyof T
            ? T[P]
            : undefined;
