import type * as z from 'zod/v4/core';
import type { Draft, DraftOptions } from '../draft/types.js';
import type { HaversackError } from '../errors.js';
import type {
  AnyModel,
  Editable,
  Entity,
  Input,
  KeyOf,
  Models,
  Path,
  TypesOf,
  ValueAt,
} from '../model/types/model.js';
import type { Query, Related, RelationName } from '../query/types.js';
import type { ImportResult } from '../store/backup/restore.js';
import type { Source } from '../store/feed.js';
import type { Remote } from '../sync/remote.js';
import type { Sync } from '../sync/types.js';
import type { Frozen, HasMethods } from '../value/detach.js';
import type { Limits } from '../value/inspect.js';

/** Where a record stands with the server. */
export interface RecordState<Key = string | number> {
  readonly status: 'synced' | 'pending' | 'problem';
  /** The first key that the record had here. It survives the change to a server key, so use it to key a list's rows. */
  readonly stableKey: Key;
}

type Unfinished<T> = T extends Date | string | number | boolean | bigint
  ? T
  : T extends readonly (infer Element)[]
    ? readonly Unfinished<Element>[]
    : T extends object
      ? HasMethods<T> extends true
        ? T
        : { [K in keyof T]?: Unfinished<T[K]> | undefined }
      : T;

/** Reading and writing one model, as both a collection and a transaction offer it. */
export interface Records<Ms extends Models, M extends AnyModel> extends Query<Ms, M> {
  /** The frozen entity, or undefined. A key that has been replaced still finds its record. */
  get(key: KeyOf<M>): Promise<Entity<M> | undefined>;
  /** The entities in the order of `keys`, with undefined for those that are absent. */
  getMany(keys: readonly KeyOf<M>[]): Promise<(Entity<M> | undefined)[]>;
  /** Validates and stores a new record, and queues it for the server. */
  create(input: Input<M>): Promise<Entity<M>>;
  /** Replaces top-level fields, or runs a synchronous recipe on a copy of the current record. */
  update(key: KeyOf<M>, change: TypesOf<M>['fields'] | ((value: Editable<M>) => void)): Promise<Entity<M>>;
  /** Deletes a record, and queues that for the server. Deleting one that is absent does nothing. */
  delete(key: KeyOf<M>): Promise<void>;
  /** Stores a deep copy of a record's declared fields under a new key. */
  duplicate(key: KeyOf<M>, overrides?: Partial<Input<M>>): Promise<Entity<M>>;
}

/** One model's records in a cache. It is also the query for all of them. */
export interface Collection<Ms extends Models, M extends AnyModel> extends Records<Ms, M> {
  /** Opens a draft of a record, or the persisted draft of that name. Rejects with `'not-found'`. */
  edit(key: KeyOf<M>, options?: DraftOptions): Promise<Draft<M>>;
  /** Opens a draft of a new record, with the schema's defaults; or the persisted draft of that name. */
  draft(initial?: Unfinished<Input<M>>, options?: DraftOptions): Promise<Draft<M>>;
  /** The persisted drafts, by name. */
  drafts(): Promise<Draft<M>[]>;
  /**
   * A live object: reading gives the current value, and assigning saves, also to nested objects. A refused
   * assignment goes to `onError` and changes nothing. Lists are replaced whole.
   */
  bind(key: KeyOf<M>): Promise<Bound<Entity<M>>>;
  /** Calls `listener` when the value at a path changes. Returns the function that unsubscribes. */
  watch<const At extends Path<Entity<M>>>(
    key: KeyOf<M>,
    path: At,
    listener: (now: ValueAt<Entity<M>, At> | undefined, before: ValueAt<Entity<M>, At> | undefined) => void,
  ): () => void;
  /** Loads one relation of an entity. Asking again reads nothing until the related model changes. */
  related<const Name extends RelationName<M>>(entity: Entity<M>, name: Name): Promise<Related<Ms, M, Name>>;
  /** Takes the server's JSON from elsewhere, one record or a list, as a pull would. One invalid record refuses all. */
  ingest(json: unknown): Promise<void>;
  /** Fetches one record now. Resolves to undefined if the server does not have it. */
  refresh(key: KeyOf<M>): Promise<Entity<M> | undefined>;
  /** Where a record stands with the server; undefined if the cache has neither it nor work on it. */
  stateOf(key: KeyOf<M>): Promise<RecordState<KeyOf<M>> | undefined>;
}

type Bound<T> = T extends Date | readonly unknown[] | string | number | boolean | bigint
  ? T
  : T extends object
    ? HasMethods<T> extends true
      ? T
      : { -readonly [K in keyof T]: Bound<T[K]> }
    : T;

/** The models inside `$transaction`. Reads see its own writes; nobody else does until it commits. */
export type Transaction<Ms extends Models> = { readonly [Name in keyof Ms]: Records<Ms, Ms[Name]> };

/** One committed change. Narrow it by `model`. */
export type ChangeEvent<Ms extends Models = Models> = {
  [Name in keyof Ms & string]: {
    readonly model: Name;
    /** When a server key replaces a provisional one, the new key; `before` has the old. */
    readonly key: KeyOf<Ms[Name]>;
    readonly before: Entity<Ms[Name]> | undefined;
    readonly after: Entity<Ms[Name]> | undefined;
    readonly source: Source;
  };
}[keyof Ms & string];

type Setting<S extends z.$ZodObject, Name extends keyof z.output<S>> =
  | Frozen<z.output<S>[Name]>
  | (Name extends keyof z.input<S> ? (undefined extends z.input<S>[Name] ? never : undefined) : never);

/** A cache's `$settings`: typed, validated values that stay on this device. */
export interface Settings<S extends z.$ZodObject = z.$ZodObject> {
  /** The stored value, else the schema's default, else undefined. */
  get<Name extends keyof z.output<S> & string>(name: Name): Promise<Setting<S, Name>>;
  /** Validates and stores a value. */
  set<Name extends keyof z.output<S> & string>(name: Name, value: Frozen<z.output<S>[Name]>): Promise<void>;
  /** Calls `listener` when any tab changes the value. Returns the function that unsubscribes. */
  watch<Name extends keyof z.output<S> & string>(
    name: Name,
    listener: (now: Setting<S, Name>, before: Setting<S, Name>) => void,
  ): () => void;
}

/** The members of a cache that are not models. */
export interface CacheMembers<Ms extends Models, S extends z.$ZodObject> {
  /** Syncing with the remote, its status and its problems. */
  readonly $sync: Sync<Ms>;
  /** The values that the `settings` schema declares. */
  readonly $settings: Settings<S>;
  /**
   * Commits all of the callback's writes or none. It may await anything. It is run again if another write changes a
   * record that it has read, or if any tab saves to a model that it has queried, so keep other effects out of it.
   */
  $transaction<T>(work: (tx: Transaction<Ms>) => T | Promise<T>): Promise<T>;
  /** Calls `listener` for each committed change, from any tab. Returns the function that unsubscribes. */
  $subscribe(listener: (change: ChangeEvent<Ms>) => void): () => void;
  /** A backup as JSON text, with unsent work, drafts and settings. */
  $export(): Promise<string>;
  /** Adds a backup, all or nothing, without replacing unsent work. Its creates stand as `uncertain`. */
  $import(backup: string | ArrayBuffer | ArrayBufferView | Blob): Promise<ImportResult>;
  /** Asks the browser not to evict this origin's storage. Resolves to whether it agreed. */
  $persist(): Promise<boolean>;
  /** Stops syncing and closes the database. Saved work stays, and is sent after the next open. */
  $close(): Promise<void>;
  /** Deletes the database. Rejects with `'unsent-work'` while there is any, unless forced. */
  $destroy(options?: { readonly force?: boolean | undefined }): Promise<void>;
}

/** An open cache: a collection for each model, and members whose names start with `$`. */
export type Cache<Ms extends Models, S extends z.$ZodObject = z.$ZodObject> = CacheMembers<Ms, S> & {
  readonly [Name in keyof Ms]: Collection<Ms, Ms[Name]>;
};

type Misfit<Ms extends Models, R> = R extends { one: infer Name } | { many: infer Name }
  ? Name extends keyof Ms
    ? R extends { inverse: infer Inverse extends string }
      ? Inverse extends RelationName<Ms[Name]> | Path<Entity<Ms[Name]>>
        ? never
        : `The inverse "${Inverse}" is neither a relation nor a field of ${Name & string}`
      : never
    : `A relation names the model "${Name & string}", which is not in models`
  : never;

type Misfits<Ms extends Models> = {
  [Name in keyof Ms]: Name extends `$${string}`
    ? 'A model name cannot start with $'
    : Misfit<Ms, TypesOf<Ms[Name]>['relations'][keyof TypesOf<Ms[Name]>['relations']]>;
}[keyof Ms];

/** Resolves to a readable sentence where the models do not fit together. */
export type Fitting<Ms extends Models> = [Misfits<Ms>] extends [never]
  ? unknown
  : { readonly models: Misfits<Ms> };

/** Options of `openCache`. */
export interface CacheOptions<Ms extends Models, S extends z.$ZodObject = z.$ZodObject> {
  /** The name of the IndexedDB database. Use one for each user. */
  readonly name: string;
  /** The models, by the names that they have here and, by default, in the API's URLs. */
  readonly models: Ms;
  /** The server, as `rest()` makes it. Without one the cache is a local database. */
  readonly remote?: Remote | undefined;
  /** Whether sync runs by itself, and how often it pulls when nothing else prompts it. Default true, every 30 s. */
  readonly autoSync?: boolean | { readonly intervalMs: number } | undefined;
  /** A Zod object that declares the values of `$settings`. */
  readonly settings?: S | undefined;
  /** Bounds on one record. */
  readonly limits?: Partial<Limits> | undefined;
  /** Gets the errors that no caller could: those of listeners, live queries and `bind`. Default `console.error`. */
  readonly onError?: ((error: HaversackError | Error) => void) | undefined;
}
