import type * as z from 'zod/v4/core';
import type { Frozen, HasMethods } from '../value/detach.js';
import type { Key } from '../value/json.js';

declare const types: unique symbol;

/** All that the types know of a model. */
export interface ModelTypes {
  schema: z.$ZodType;
  dto: unknown;
  /** Decoded and mutable, without the computed fields. */
  value: object;
  /** What `create` takes. */
  input: unknown;
  /** What `update` takes. */
  fields: unknown;
  computed: object;
  key: Key;
  relations: object;
}

/** A path that differs between two entities. `from` or `to` is undefined where the path does not exist. */
export interface Change {
  readonly path: string;
  readonly from: unknown;
  readonly to: unknown;
}

/** One declared field, at any depth. */
export interface Field {
  /** Dotted, without list indexes: `items.quantity`. */
  readonly path: string;
  /** What the entity holds there. `'other'` stands for a class instance, a union and the like. */
  readonly type:
    | 'string'
    | 'number'
    | 'integer'
    | 'bigint'
    | 'boolean'
    | 'date'
    | 'enum'
    | 'object'
    | 'list'
    | 'other';
  /** It may be left out of `create`. */
  readonly optional: boolean;
  readonly nullable: boolean;
  /** The choices of an enum. */
  readonly values?: readonly unknown[];
  /** Who sets it, if not an ordinary field. */
  readonly role?: 'key' | 'server' | 'local';
}

/** A model, as `defineModel` makes it. */
export interface Model<T extends ModelTypes = ModelTypes> {
  readonly [types]: T;
  /** The schema it was defined with. */
  readonly schema: T['schema'];
  /** Every declared field, parents before their children. */
  readonly fields: readonly Field[];
  /** Validates JSON and gives the frozen entity. Throws `'invalid'`. */
  decode(json: unknown): EntityOf<T>;
  /** Validates an entity and gives its JSON. Throws `'invalid'`. */
  encode(entity: Frozen<T['value']>): T['dto'];
  /** The paths at which two entities differ. */
  diff(a: Frozen<T['value']>, b: Frozen<T['value']>): Change[];
  /** The JSON Schema of the DTO. Refinements cannot be expressed in it. */
  jsonSchema(): z.JSONSchema.BaseSchema;
}

/** Any model, for generic code. */
export interface AnyModel {
  readonly [types]: ModelTypes;
}

/** Models by the name that they have in a cache. */
export type Models = Readonly<Record<string, AnyModel>>;

export type TypesOf<M extends AnyModel> = M[typeof types];
type EntityOf<T extends ModelTypes> = Frozen<Flat<T['value'] & T['computed']>>;

/** A model's plain JSON. */
export type Dto<M extends AnyModel> = TypesOf<M>['dto'];
/** A model's decoded, deeply readonly record. */
export type Entity<M extends AnyModel> = EntityOf<TypesOf<M>>;
/** The type of a model's key. */
export type KeyOf<M extends AnyModel> = TypesOf<M>['key'];
/** What `create` takes: the entity, less what defaults or the server fill in. */
export type Input<M extends AnyModel> = TypesOf<M>['input'];
/** A mutable copy of an entity, as a draft or a recipe has it. */
export type Editable<M extends AnyModel> = Flat<TypesOf<M>['value'] & Readonly<TypesOf<M>['computed']>>;

export type Flat<T> = { [K in keyof T]: T[K] } & {};
export type FieldName<T> = T extends unknown ? keyof T & string : never;
export type Without<T, K> = T extends unknown ? { [P in keyof T as P extends K ? never : P]: T[P] } : never;
export type WithOptional<T, K> = [K] extends [never]
  ? T
  : T extends unknown
    ? Flat<Without<T, K> & { [P in keyof T as P extends K ? P : never]?: T[P] | undefined }>
    : never;

type Scalar = string | number | boolean | bigint | Date | null | undefined;
// Recursive schemas have endless paths; the types offer the first five levels.
type Deeper = [never, 0, 1, 2, 3, 4];

/** The dotted paths of `T`. A path goes through a list without an index: `items.quantity`. */
export type Path<T, Depth extends number = 5> = [Depth] extends [0]
  ? never
  : T extends Scalar
    ? never
    : T extends readonly (infer Element)[]
      ? Path<Element, Deeper[Depth]>
      : HasMethods<T> extends true
        ? never
        : { [K in keyof T & string]: K | `${K}.${Path<T[K], Deeper[Depth]>}` }[keyof T & string];

/** The paths of `T` that hold one value: they neither cross nor end in a list. */
export type SinglePath<T, Depth extends number = 5> = [Depth] extends [0]
  ? never
  : T extends Scalar | readonly unknown[]
    ? never
    : HasMethods<T> extends true
      ? never
      : {
          [K in keyof T & string]: NonNullable<T[K]> extends readonly unknown[]
            ? never
            : K | `${K}.${SinglePath<T[K], Deeper[Depth]>}`;
        }[keyof T & string];

export type Element<T> = T extends readonly (infer E)[] ? E : T extends ReadonlySet<infer E> ? E : T;

/** What `T` holds at a path. A list on the way gives a list. */
export type ValueAt<T, P extends string> = T extends readonly (infer E)[]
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
