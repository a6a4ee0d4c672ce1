import { configError, type ErrorCode, type ErrorDetails, HaversackError } from '../errors.js';
import type { Refusal } from '../record/state.js';
import type { Json, JsonObject, Key } from '../value/json.js';

declare const opaque: unique symbol;

/** A server to sync with, as `rest()` makes it. Pass it to `openCache`; it has no members to use or implement. */
export interface Remote {
  readonly [opaque]: true;
}

/** What a remote may know about a model. */
export interface ModelOutline {
  readonly name: string;
  readonly key: string;
  readonly keyType: 'string' | 'integer';
  readonly keySource: 'server' | 'client';
  /** Whether the schema declares a dotted path. */
  hasPath(path: string): boolean;
}

/** Called once by `openCache`. Throws `'config'` for options that do not fit the models. */
export type Connect = (models: readonly ModelOutline[]) => Connection;

export interface Connection {
  /** One for each model. */
  readonly endpoints: ReadonlyMap<string, Endpoint>;
  /** How many requests may be under way at once. */
  readonly parallel: number;
  /** After a 401: whether the credentials now differ from the refused ones. Sends nothing. */
  renewed(): Promise<boolean>;
  /** The server's clock in epoch milliseconds, if a recent reply showed it. */
  serverTime(): number | undefined;
}

/** One model's records on the server. Each method makes one exchange, never retries, and fails with a `RemoteError`. */
export interface Endpoint {
  readonly policy: Policy;
  list(request: ListRequest, signal: AbortSignal): Promise<Page | 'unchanged'>;
  /** `null` only when the server says that the record does not exist. */
  read(key: Key, signal: AbortSignal): Promise<Version | null>;
  /** A cheap read, which resolves if the API itself answered: not with a fault or a 401, and not a captive portal. */
  probe(signal: AbortSignal): Promise<void>;
  /** Builds a request, to be stored and later given to `send`. Pure, synchronous and free of credentials. */
  prepare(write: Write): Json;
  send(request: Json, signal: AbortSignal): Promise<Outcome>;
}

export interface Policy {
  readonly readOnly: boolean;
  readonly pull: boolean;
  readonly detail: boolean;
  /** Names the listing as it would be requested now. A cursor holds only while this stays the same. */
  scope(): string;
  readonly inScope?: ((dto: JsonObject) => boolean) | undefined;
  readonly deletedWhen?: ((dto: JsonObject) => boolean) | undefined;
  readonly changedSince?: ChangedSince | undefined;
  readonly concurrency: 'refetch' | 'etag' | { readonly versionField: string };
  /** Set only if the server honours idempotency keys. */
  readonly idempotencyTtlMs?: number | undefined;
  readonly matchOn?: readonly string[] | undefined;
  readonly resendAfterMs?: number | undefined;
  readonly onConflict: 'ask' | 'mine' | 'theirs' | ConflictResolver;
}

export interface ChangedSince {
  readonly field: string;
  readonly overlapMs: number;
  readonly fullEveryMs: number;
}

/**
 * Gets frozen entities, `undefined` for a deleted side. It answers 'mine', 'theirs', 'ask' or the entity to keep,
 * synchronously, since it runs inside a transaction.
 */
export type ConflictResolver = (base: unknown, mine: unknown, theirs: unknown) => unknown;

export interface ListRequest {
  /** Asks only for records changed since this value of `changedSince.field`, spelt as the server spells it. */
  readonly since?: string | number | undefined;
  /** The `next` of the page before. */
  readonly place?: Json | undefined;
  /** The `validator` of the last complete listing with the same scope and `since`. */
  readonly validator?: string | undefined;
}

export interface Page {
  /** Unwrapped but unchecked. */
  readonly records: readonly unknown[];
  /** Where the next page is; absent at the end. It is stored, so that a listing resumes after a reload. */
  readonly next?: Json | undefined;
  /** The next page is found by counting records or pages, so a write to an earlier one can shift it. */
  readonly isCounted?: boolean;
  readonly total?: number | undefined;
  /** Lets the next listing answer 'unchanged'. Only for a listing that is whole in this one page. */
  readonly validator?: string | undefined;
}

export interface Version {
  readonly record: JsonObject;
  readonly etag?: string | undefined;
}

export interface Write {
  readonly op: 'create' | 'update' | 'delete';
  /** Absent for a create whose key the server will give. */
  readonly key?: Key | undefined;
  /** The whole record as it should become, undeclared fields included. Absent for a delete. */
  readonly dto?: JsonObject | undefined;
  /** The server's version that the write builds on. Absent for a create. */
  readonly base?: JsonObject | undefined;
  /** For an update, the top-level fields to write. One may be missing from `dto`, or equal to `base`'s. */
  readonly fields: readonly string[];
  readonly etag?: string | undefined;
  /** Set for a create, if the policy has an `idempotencyTtlMs`. */
  readonly idempotencyKey?: string | undefined;
}

export type Outcome =
  /** Confirmed. `record` is absent after an empty reply; `key` is then the one in `Location`, if any. */
  | { kind: 'done'; record?: JsonObject | undefined; etag?: string | undefined; key?: Key | undefined }
  /** An update or delete did not apply, perhaps because the record changed or is gone. The engine reads it to see. */
  | ({ kind: 'stale' } & Refusal)
  | ({ kind: 'refused' } & Refusal);

export interface FailureDetails extends ErrorDetails {
  readonly mayHaveArrived: boolean;
  readonly status?: number | undefined;
  readonly retryAfterMs?: number | undefined;
}

/** An exchange that settled nothing. Its code is 'offline', 'unauthorized', 'remote', 'limit' or 'config'. */
export class RemoteError extends HaversackError {
  /** False when nothing was sent, or the status says that the server did not act: 401, 408, 425, 429 or 503. */
  readonly mayHaveArrived: boolean;
  readonly status: number | undefined;
  readonly retryAfterMs: number | undefined;

  constructor(code: ErrorCode, message: string, details: FailureDetails) {
    super(code, message, details);
    this.mayHaveArrived = details.mayHaveArrived;
    this.status = details.status;
    this.retryAfterMs = details.retryAfterMs;
  }
}

const connectors = new WeakMap<object, Connect>();

/** Makes `handle` usable as a `Remote`, while keeping `connect` out of users' reach. */
export function asRemote<T extends object>(handle: T, connect: Connect): T & Remote {
  connectors.set(handle, connect);
  // The brand exists in the types alone.
  return handle as T & Remote;
}

export function connectRemote(remote: Remote, models: readonly ModelOutline[]): Connection {
  const connect = connectors.get(remote);
  if (!connect) throw configError('`remote` is not a Remote. Make one with rest({ baseUrl }).');
  return connect(models);
}
