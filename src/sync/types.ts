import type { HaversackError, Issue } from '../errors.js';
import type { AnyModel, Entity, KeyOf, Models, TypesOf } from '../model/types/model.js';
import type { Frozen } from '../value/detach.js';
import type { Json } from '../value/json.js';

/** How far the round under way has come, in records. */
export interface Progress {
  readonly phase: 'pull' | 'push';
  readonly done: number;
  /** Undefined if the server does not say. */
  readonly total: number | undefined;
}

/** The state of sync. A new object replaces it at each change. */
export interface SyncStatus {
  /** Of this tab's rounds. */
  readonly state: 'idle' | 'syncing' | 'offline' | 'unauthorized' | 'error';
  /** The records whose work waits to be sent, not counting those with a problem. */
  readonly pending: number;
  /** The records with a problem. */
  readonly problems: number;
  /** When any tab last finished a round that pulled. */
  readonly lastSyncedAt: Date | null;
  /** Null outside a round. */
  readonly progress: Progress | null;
  /** Why the last round, or a record in it, failed. */
  readonly error: HaversackError | null;
}

/** What a round did, and what is left. */
export interface SyncResult {
  /** Records that it added, changed or removed here. */
  readonly pulled: number;
  /** Writes that the server confirmed. */
  readonly pushed: number;
  readonly pending: number;
  readonly problems: number;
}

/** Options of `$sync.now`. */
export interface SyncOptions {
  /** Lists everything again, not only what changed. */
  readonly full?: boolean | undefined;
  /** False to only send, as a service worker with little time does. */
  readonly pull?: boolean | undefined;
}

interface About<Name, Key> {
  readonly model: Name;
  readonly key: Key;
  /** What happened and what can be done, in a sentence or two. */
  readonly message: string;
}

/** Both sides changed one field, or one deleted what the other edited. A deleted side is undefined. */
export interface ConflictProblem<Name, M extends AnyModel> extends About<Name, KeyOf<M>> {
  readonly kind: 'conflict';
  readonly base: Entity<M> | undefined;
  readonly mine: Entity<M> | undefined;
  readonly theirs: Entity<M> | undefined;
  readonly paths: readonly string[];
  /** A side wins the clashing paths only. A value becomes the whole record. */
  resolve(choice: 'mine' | 'theirs' | Frozen<TypesOf<M>['value']>): Promise<void>;
}

/** The server refused the write. Saving a fix also clears it. */
export interface RejectedProblem<Name, M extends AnyModel> extends About<Name, KeyOf<M>> {
  readonly kind: 'rejected';
  readonly status: number;
  readonly body: Json;
  readonly issues: readonly Issue[];
  /** Queues the write again. */
  retry(): Promise<void>;
  /** Gives up the unsent work and shows the server's version. */
  discard(): Promise<void>;
}

/** A create may have arrived. Each pull looks for it again. */
export interface UncertainProblem<Name, M extends AnyModel> extends About<Name, KeyOf<M>> {
  readonly kind: 'uncertain';
  /** The server's records that could be it. */
  readonly candidates: readonly Entity<M>[];
  /** Declares that this record of the server's is the one created. Later edits carry over to it. */
  adopt(key: KeyOf<M>): Promise<void>;
  /** Declares that it did not arrive, and queues it again. */
  retry(): Promise<void>;
  /** Gives up the local record. */
  discard(): Promise<void>;
}

/** A reference can never be sent: it is required and part of a cycle, or its record was given up. Saving a fix also clears it. */
export interface BlockedProblem<Name, M extends AnyModel> extends About<Name, KeyOf<M>> {
  readonly kind: 'blocked';
  readonly paths: readonly string[];
  /** Gives up the unsent work and shows the server's version. */
  discard(): Promise<void>;
}

/** A pulled or stored record fails the schema. It clears when a valid version arrives, or the schema accepts it. */
export interface InvalidProblem<Name, M extends AnyModel> extends About<Name, KeyOf<M> | undefined> {
  readonly kind: 'invalid';
  /** Null stands for an integer past 2^53, and for a record over the limits. */
  readonly json: Json;
  readonly issues: readonly Issue[];
}

/** What sync cannot settle alone. Narrow it by `kind`, and by `model`. */
export type Problem<Ms extends Models = Models> = {
  [Name in keyof Ms & string]:
    | ConflictProblem<Name, Ms[Name]>
    | RejectedProblem<Name, Ms[Name]>
    | UncertainProblem<Name, Ms[Name]>
    | BlockedProblem<Name, Ms[Name]>
    | InvalidProblem<Name, Ms[Name]>;
}[keyof Ms & string];

/** A cache's `$sync`. */
export interface Sync<Ms extends Models = Models> {
  /** The state now. */
  readonly status: SyncStatus;
  /** Calls `listener` with the status at once, and at each change. Returns the function that unsubscribes. */
  subscribe(listener: (status: SyncStatus) => void): () => void;
  /**
   * Runs one round, whatever the backoff; a `Retry-After` still holds. It rejects if the round could not finish.
   * A write that the server fails on does not count as that: it stays in `pending`.
   */
  now(options?: SyncOptions): Promise<SyncResult>;
  /** Syncs by itself from now on, beginning with a round. It also ends the pause after a 401. */
  start(): void;
  /** Starts no more rounds by itself. One under way finishes. */
  stop(): void;
  /** What sync cannot settle alone. */
  problems(): Promise<Problem<Ms>[]>;
}
