import type * as z from 'zod/v4/core';
import type { Frozen, HasMethods, Mutable } from '../value/detach.js';
import type { JsonObject, Key } from '../value/json.js';
import type { Element, FieldName, Flat, Path, ValueAt, WithOptional, Without } from './types.js';

export type ObjectSchema = z.$ZodObject | z.$ZodDiscriminatedUnion;

/** How a model refers to another, which is named as in the cache's `models`. */
export type Relation<P extends string = string> =
  | { readonly one: string; readonly field: P; readonly many?: never; readonly inverse?: never }
  | { readonly many: string; readonly field: P; readonly one?: never; readonly inverse?: never }
  | { readonly many: string; readonly inverse: string; readonly one?: never; readonly field?: never };

type KeyField<T> = { [K in keyof T]-?: NonNullable<T[K]> extends Key ? K : never }[keyof T] & string;

type ListKeys<T> = {
  readonly [P in Path<T> as NonNullable<ValueAt<T, P>> extends readonly unknown[] ? P : never]?: FieldName<
    Extract<Element<NonNullable<ValueAt<T, P>>>, object>
  >;
};

/** A step from one model version's JSON to the next. The old shape has no type any more, so it is plain JSON. */
// biome-ignore lint/suspicious/noExplicitAny: lets a migration name the old shape in its parameter
export type Migration = (dto: any) => JsonObject | object;

export type Stored<S extends ObjectSchema, Server> = WithOptional<z.output<S>, Server>;

export interface ModelOptions<S extends ObjectSchema, K, Source, R, Server, Local, Computed> {
  /** A Zod 4 or zod/mini object, or a discriminated union of objects. */
  readonly schema: S;
  /** The key field, a string or an integer. Default `'id'`. */
  readonly key?: K & KeyField<z.output<S>>;
  /** Who gives a new record its key. Default `'server'`, with a provisional key until it has. */
  readonly keySource?: Source;
  /** Paths, and compound lists of paths. Reference fields are indexed without asking. */
  readonly indexes?: readonly (Path<z.output<S>> | readonly Path<z.output<S>>[])[];
  /** For an embedded list, the field that identifies an element. Other lists merge as one value. */
  readonly listKeys?: ListKeys<z.output<S>>;
  /** References to other models, by the name that `include` and `related` use. */
  readonly relations?: R;
  /** Top-level fields that the server sets. `create` does not need them, and edits to them are ignored. */
  readonly serverFields?: readonly Server[];
  /** Top-level fields that stay on this device. Each must be optional or have a default. */
  readonly localFields?: readonly Local[];
  /** Readable fields that are neither stored nor sent. */
  readonly computed?: {
    readonly [N in keyof Computed]: (entity: Frozen<Stored<S, NoInfer<Server>>>) => Computed[N];
  };
  /** Raise it when stored JSON must be rewritten, and add a migration. Default 1. */
  readonly version?: number;
  /** For each version above 1, the function that makes its JSON from the version before. */
  readonly migrations?: Readonly<Record<number, Migration>>;
}

/** Without `key`, the schema must have an `id`. */
export type NeedsKey<S extends ObjectSchema, K> =
  K extends KeyField<z.output<S>> ? unknown : { readonly key: KeyField<z.output<S>> };

type OptionalIn<In> = { [K in keyof In]-?: undefined extends In[K] ? K : never }[keyof In];
type InputAt<In, K> = In extends unknown ? (K extends keyof In ? In[K] : never) : never;
// The variant of the JSON type that has the same literal fields as this variant of the decoded one.
type Counterpart<Out, In> = In extends unknown ? (keyof Out extends keyof In ? In : never) : never;

/** The decoded type `Out`, in which a field is optional wherever it is in the JSON type `In`. */
type Fillable<Out, In> = Out extends Date | string | number | boolean | bigint | null | undefined
  ? Out
  : Out extends readonly unknown[]
    ? { readonly [I in keyof Out]: Fillable<Out[I], Element<In>> }
    : Out extends object
      ? HasMethods<Out> extends true
        ? Frozen<Out>
        : WithOptional<
            { [K in keyof Out]: Fillable<Out[K], NonNullable<InputAt<In, K>>> },
            OptionalIn<Counterpart<Out, In>>
          >
      : Out;

type Creatable<S extends ObjectSchema, Server> = WithOptional<Fillable<z.output<S>, z.input<S>>, Server>;

export interface TypesFor<
  S extends ObjectSchema,
  K,
  Source,
  R extends object,
  Server,
  Computed extends object,
> {
  schema: S;
  dto: z.input<S>;
  value: Mutable<Stored<S, Server>> & object;
  input: Source extends 'client'
    ? WithOptional<Creatable<S, Server>, InputAt<z.output<S>, K> extends string ? K : never>
    : Without<Creatable<S, Server>, K>;
  fields: Flat<Partial<Without<Fillable<z.output<S>, z.input<S>>, K | Server>>>;
  computed: Computed;
  key: NonNullable<InputAt<z.output<S>, K>> & Key;
  relations: R;
}
