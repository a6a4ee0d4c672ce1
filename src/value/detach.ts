import { copy } from './copy.js';

// biome-ignore lint/complexity/noBannedTypes: any callable counts
type Callable = Function;

/** An object with methods is an instance, whose type is kept as it is. */
export type HasMethods<T> = [Extract<T[keyof T], Callable>] extends [never]
  ? false
  : unknown extends T[keyof T]
    ? false
    : true;

/** Not a tuple. Mapping over a list is eager, and would never end for one that holds itself, as JSON does. */
export type IsList<T extends readonly unknown[]> = T[number][] extends T ? true : false;

/** `T`, read-only at every depth. */
export type Frozen<T> = T extends Date | Callable
  ? T
  : T extends ReadonlyMap<infer K, infer V>
    ? ReadonlyMap<K, Frozen<V>>
    : T extends ReadonlySet<infer V>
      ? ReadonlySet<Frozen<V>>
      : T extends string | number | boolean | bigint
        ? T
        : T extends readonly unknown[]
          ? IsList<T> extends true
            ? readonly Frozen<T[number]>[]
            : { readonly [I in keyof T]: Frozen<T[I]> }
          : T extends object
            ? HasMethods<T> extends true
              ? T
              : { readonly [K in keyof T]: Frozen<T[K]> }
            : T;

/** `T`, writable at every depth. */
export type Mutable<T> = T extends Date | Callable
  ? T
  : T extends ReadonlyMap<infer K, infer V>
    ? Map<K, Mutable<V>>
    : T extends ReadonlySet<infer V>
      ? Set<Mutable<V>>
      : T extends string | number | boolean | bigint
        ? T
        : T extends readonly unknown[]
          ? IsList<T> extends true
            ? Mutable<T[number]>[]
            : { -readonly [I in keyof T]: Mutable<T[I]> }
          : T extends object
            ? HasMethods<T> extends true
              ? T
              : { -readonly [K in keyof T]: Mutable<T[K]> }
            : T;

/** Deep-copies an entity, or an array or map of them. The copy is mutable and shares nothing with its source. */
export function detach<T>(value: T): Mutable<T> {
  // A copy has its source's structure, without the freezing.
  return copy(value) as Mutable<T>;
}
