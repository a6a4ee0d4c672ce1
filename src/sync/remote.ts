import { configError, type ErrorCode, type ErrorDetails, HaversackError } from '../errors.js';
import type { Layout } from '../model/layout.js';
import type { Refusal, StoredRequest } from '../record/state.js';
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
  readonly layout?: Layout;
  /** Whether the schema declares a dotted path. */
  hasPath(path: string): boolean;
  /** Tells the developer of a suspect set-up, once for each message. */
  warn(message: string): void;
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
  /** Where the API is, if it has an address. */
  readonly baseUrl?: string;
  /** The milliseconds of pause that a successful reply has asked for since the last call, if any. */
  takePause?(): number | undefined;
}

/** One model's records on the server. No method repeats a request that may have had an effect. Each fails with a `RemoteError`. */
export interface Endpoint {
  readonly policy: Policy;
  list(request: ListRequest, signal: AbortSignal): Promise<Page | 'unchanged'>;
  /**
   * `null` only when the API itself says that the record does not exist. With `takesAny404`, it may also be a gateway
   * that says so, and the caller has to rule that out with `proveUp` and a second read.
   */
  read(key: Key, signal: AbortSignal, options?: { readonly takesAny404: boolean }): Promise<Version | null>;
  /** A cheap read, which resolves if the API itself answered: not with a fault or a 401, and not a captive portal. */
  probe(signal: AbortSignal): Promise<void>;
  /** Resolves if the API answers properly for this model, and otherwise throws an `Outage`. */
  proveUp(signal: AbortSignal): Promise<void>;
  /** Builds a request, to be stored and later given to `send`. Pure, synchronous and free of credentials. */
  prepare(write: Write): StoredRequest;
  send(request: StoredRequest, signal: AbortSignal): Promise<Outcome>;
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
  /** An update sends every field, not only the changed ones. */
  readonly writesWholeRecord?: boolean;
  /** Only the list asks for related data, so an empty list or null in a record's own GET may be a placeholder. */
  expandsOnlyList?(): boolean | undefined;
  /** Set only if the server honours idempotency keys. */
  readonly idempotencyTtlMs?: number | undefined;
  readonly matchOn?: readonly string[] | undefined;
  readonly resendAfterMs?: number | undefined;
  readonly onConflict: 'ask' | 'mine' | 'theirs' | ConflictResolver;
  /** Where a confirmed write is believed, even if the record does not show it. */
  readonly onIgnored: 'reject' | 'accept' | readonly string[];
  readonly acceptedTtlMs: number;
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
  /** It holds as many records as were asked for. */
  readonly isFull?: boolean | undefined;
  /** On the last page: what shows that the server has more records than the listing has reached. */
  readonly shortfall?: string | undefined;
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

/** A write that was answered with a 2xx. 202 means that the server has only queued it. */
export interface Done {
  readonly kind: 'done';
  readonly status: number;
  /** Absent after an empty reply. `key` is then the one in `Location`, if any. */
  readonly record?: JsonObject | undefined;
  readonly etag?: string | undefined;
  readonly key?: Key | undefined;
  /** The reply could not be read, and may be a refusal. This one stands unless a read shows the write. */
  readonly refusal?: Refusal | undefined;
}

export type Outcome =
  | Done
  /** An update or delete did not apply, perhaps because the record changed or is gone. The engine reads it to see. */
  | ({
      kind: 'stale' /** To throw if it has not changed, where that is the set-up's fault. */;
      ifUnchanged?: RemoteError | undefined;
    } & Refusal)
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

/** A 404 or 410 that may be a gateway's, or that of a missing table. The request has had no effect. */
export class Outage extends RemoteError {}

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
