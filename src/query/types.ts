import type { AnyModel, Entity, Models, TypesOf } from '../model/types/model.js';
import type { Comparable, Element, Flat, Path, SinglePath, ValueAt } from '../model/types/paths.js';

type Ranged<V> = [Exclude<V, boolean>] extends [never]
  ? unknown
  : {
      readonly gt?: V | undefined;
      readonly gte?: V | undefined;
      readonly lt?: V | undefined;
      readonly lte?: V | undefined;
    };

type Textual<V> = [V & string] extends [never]
  ? unknown
  : { readonly startsWith?: string | undefined; readonly contains?: string | undefined };

type Listed<V, Whole> = [Extract<Whole, readonly unknown[] | ReadonlySet<unknown>>] extends [never]
  ? unknown
  : { readonly contains?: V | undefined };

type Operators<V, Whole> = {
  readonly ne?: V;
  readonly in?: readonly V[] | undefined;
  readonly notIn?: readonly V[] | undefined;
} & Ranged<NonNullable<V>> &
  Textual<NonNullable<V>> &
  Listed<NonNullable<V>, Whole>;

/** Null stands for a missing value and for an empty list too. */
type Absent<Whole> = [Extract<Whole, null | undefined | readonly unknown[] | ReadonlySet<unknown>>] extends [
  never,
]
  ? never
  : null;

type Condition<Whole, V = Comparable<Element<Whole>> | Absent<Whole>> = V | Operators<V, Whole>;

type FilterOf<T> = { readonly [P in Path<T>]?: Condition<ValueAt<T, P>> } & {
  readonly $or?: readonly FilterOf<T>[];
};

/** Maps paths to a value or to operators. All must hold, and at least one branch of `$or`. */
export type Filter<M extends AnyModel> = FilterOf<Entity<M>>;

type Relations<M extends AnyModel> = TypesOf<M>['relations'];
export type RelationName<M extends AnyModel> = keyof Relations<M> & string;

type Target<Ms extends Models, R> = R extends { one: infer Name extends keyof Ms }
  ? Ms[Name]
  : R extends { many: infer Name extends keyof Ms }
    ? Ms[Name]
    : never;

type First<P> = P extends `${infer Head}.${string}` ? Head : P;
type Under<P, Name extends string> = P extends `${Name}.${infer Rest}` ? Rest : never;

/** What a relation gives. A reference to a record that is not in the cache gives `undefined`. */
export type Related<
  Ms extends Models,
  M extends AnyModel,
  Name extends RelationName<M>,
  P = never,
> = Relations<M>[Name] extends infer R
  ? R extends { one: string }
    ? Included<Ms, Target<Ms, R>, P> | undefined
    : R extends { inverse: string }
      ? readonly Included<Ms, Target<Ms, R>, P>[]
      : readonly (Included<Ms, Target<Ms, R>, P> | undefined)[]
  : never;

/** An entity with the relations that the paths `P` name. */
export type Included<Ms extends Models, M extends AnyModel, P> = [P] extends [never]
  ? Entity<M>
  : Flat<Entity<M> & { readonly [Name in First<P> & RelationName<M>]: Related<Ms, M, Name, Under<P, Name>> }>;

// Checked step by step rather than listed, since related models have endless paths.
type Choices<
  Ms extends Models,
  M extends AnyModel,
  P,
> = P extends `${infer Head extends RelationName<M>}.${infer Rest}`
  ? `${Head}.${Choices<Ms, Target<Ms, Relations<M>[Head]>, Rest>}`
  : RelationName<M>;

type Includable<Ms extends Models, M extends AnyModel, P> =
  P extends Choices<Ms, M, P> ? P : Choices<Ms, M, P>;

type NumericPath<T> = {
  [P in Path<T>]: NonNullable<Element<ValueAt<T, P>>> extends number ? P : never;
}[Path<T>];

/** How a query would be answered. */
export interface Explanation {
  /** By indexes, by a range of keys, or by reading every record. */
  readonly strategy: 'index' | 'key' | 'scan';
  /** The paths of each index used. An `$or` may use several. */
  readonly indexes: readonly (readonly string[])[];
  /** `'memory'` if records are read that then fail the filter. */
  readonly filtered: 'index' | 'memory';
  /** `'memory'` if every match is read before `limit` applies. */
  readonly sorted: 'index' | 'memory';
}

/** An immutable query: each step gives a new one. `P` holds the included relations. */
export interface Query<Ms extends Models, M extends AnyModel, P = never> {
  /** Keeps the records that match. Several calls must all hold. */
  where(filter: Filter<M>): Query<Ms, M, P>;
  /** Keeps the records that pass a test, which no index can serve. */
  filter(test: (entity: Entity<M>) => boolean): Query<Ms, M, P>;
  /** Sorts by a path; later calls break ties, and then the key does, ascending. Null and missing are lowest. */
  orderBy(path: SinglePath<Entity<M>>, direction?: 'asc' | 'desc'): Query<Ms, M, P>;
  /** At most this many rows. */
  limit(count: number): Query<Ms, M, P>;
  /** Skips this many rows. */
  offset(count: number): Query<Ms, M, P>;
  /** Only the rows that sort after an entity, for paging that holds while rows come and go. */
  after(entity: Entity<M>): Query<Ms, M, P>;
  /** Adds related records to each row. Paths nest: `'customer.orders'`. */
  include<const Paths extends readonly string[]>(
    ...relations: { [I in keyof Paths]: Includable<Ms, M, Paths[I]> }
  ): Query<Ms, M, P | Paths[number]>;
  /** Every row. */
  all(): Promise<Included<Ms, M, P>[]>;
  /** The first row, if there is one. */
  first(): Promise<Included<Ms, M, P> | undefined>;
  /** The row at an index; a negative one counts from the end. */
  at(index: number): Promise<Included<Ms, M, P> | undefined>;
  /** How many rows `all` would give. */
  count(): Promise<number>;
  /** Each row's value at a path. */
  pluck<const At extends Path<Entity<M>>>(path: At): Promise<ValueAt<Entity<M>, At>[]>;
  /** The total of the numbers at a path, over all rows and list elements. */
  sum(path: NumericPath<Entity<M>>): Promise<number>;
  /** Tells which indexes the query would use. */
  explain(): Explanation;
  /**
   * Calls `listener` with the current rows, asynchronously, and then whenever a commit in any tab changes them.
   * Errors go to the cache's `onError`. Returns the function that unsubscribes.
   */
  subscribe(listener: (rows: readonly Included<Ms, M, P>[]) => void): () => void;
}
