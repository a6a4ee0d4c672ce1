import type * as z from 'zod/v4/core';
import type { Frozen } from '../../value/detach.js';
import type { JsonObject, Key } from '../../value/json.js';
import type { ObjectSchema, Stored } from './inference.js';
import type { Element, FieldName, Path, ValueAt } from './paths.js';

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
