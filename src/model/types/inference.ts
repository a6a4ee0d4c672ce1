import type * as z from 'zod/v4/core';
import type { Frozen, HasMethods, IsList, Mutable } from '../../value/detach.js';
import type { Key } from '../../value/json.js';
import type { Element, Flat, WithOptional, Without } from './paths.js';

export type ObjectSchema = z.$ZodObject | z.$ZodDiscriminatedUnion;

/** The options of a model that bear on its types. */
export interface Traits {
  key: string;
  keySource: 'server' | 'client';
  relations: object;
  serverFields: string;
  computed: object;
}

export type Stored<S extends ObjectSchema, Server> = WithOptional<z.output<S>, Server>;

type OptionalIn<In> = In extends unknown
  ? { [K in keyof In]-?: Record<never, never> extends Pick<In, K> ? K : never }[keyof In]
  : never;
type At<T, K> = T extends unknown ? (K extends keyof T ? T[K] : never) : never;

type Tag = string | number | boolean;
/** The fields in which two variants have no value in common. A codec's field differs in kind, and is not one. */
type Clashes<Out, In> = {
  [K in keyof Out & keyof In]: [Out[K], In[K]] extends
    | [string, string]
    | [number, number]
    | [boolean, boolean]
    ? [Out[K] & In[K] & Tag] extends [never]
      ? K
      : never
    : never;
}[keyof Out & keyof In];
type Matching<Out, In> = In extends unknown
  ? keyof Out extends keyof In
    ? [Clashes<Out, In>] extends [never]
      ? In
      : never
    : never
  : never;
/** The variant of the JSON type that this variant of the decoded one comes from. */
type Counterpart<Out, In> = [Matching<Out, In>] extends [never] ? In : Matching<Out, In>;

/** The decoded type `Out`, in which a field is optional wherever it is in the JSON type `In`. */
type Fillable<Out, In> = Out extends Date | string | number | boolean | bigint | null | undefined
  ? Out
  : Out extends readonly unknown[]
    ? IsList<Out> extends true
      ? readonly Fillable<Out[number], Element<In>>[]
      : Frozen<Out>
    : Out extends object
      ? HasMethods<Out> extends true
        ? Frozen<Out>
        : string extends keyof Out
          ? FillableFields<Out, In>
          : WithOptional<FillableFields<Out, Counterpart<Out, In>>, OptionalIn<Counterpart<Out, In>>>
      : Out;
type FillableFields<Out, In> = { [K in keyof Out]: Fillable<Out[K], NonNullable<At<In, K>>> };

type Given<S extends ObjectSchema> = Fillable<z.output<S>, z.input<S>>;

/** A client's key may be left out where it is text, for which a UUID is generated. */
type Creatable<S extends ObjectSchema, T extends Traits> = T['keySource'] extends 'client'
  ? WithOptional<Given<S>, T['serverFields'] | (At<z.output<S>, T['key']> extends string ? T['key'] : never)>
  : Without<WithOptional<Given<S>, T['serverFields']>, T['key']>;

export interface TypesFor<S extends ObjectSchema, T extends Traits> {
  dto: z.input<S>;
  value: Mutable<Stored<S, T['serverFields']>> & object;
  input: Creatable<S, T>;
  fields: Flat<Partial<Without<Given<S>, T['key'] | T['serverFields']>>>;
  computed: T['computed'];
  key: NonNullable<At<z.output<S>, T['key']>> & Key;
  relations: T['relations'];
}
