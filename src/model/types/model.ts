import type * as z from 'zod/v4/core';
import type { Frozen } from '../../value/detach.js';
import type { Key } from '../../value/json.js';
import type { ObjectSchema, Traits, TypesFor } from './inference.js';
import type { Flat } from './paths.js';

export type { Path, ValueAt } from './paths.js';

declare const types: unique symbol;

/** All that the types know of a model. */
export interface ModelTypes {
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

/** A model, as `defineModel` makes it from the schema `S`. For a model of any schema, use `AnyModel`. */
export interface Model<S extends ObjectSchema, T extends Traits> {
  readonly [types]: TypesFor<S, T>;
  /** The schema it was defined with. */
  readonly schema: S;
  /** Every declared field, parents before their children. */
  readonly fields: readonly Field[];
  /** Validates JSON and gives the frozen entity. Throws `'invalid'`. */
  decode(json: unknown): EntityOf<TypesFor<S, T>>;
  /** Validates an entity and gives its JSON. Throws `'invalid'`. */
  encode(entity: Frozen<TypesFor<S, T>['value']>): z.input<S>;
  /** The paths at which two entities differ. */
  diff(a: Frozen<TypesFor<S, T>['value']>, b: Frozen<TypesFor<S, T>['value']>): Change[];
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
