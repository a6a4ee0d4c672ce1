import type { Issue } from '../errors.js';
import type { Json, JsonObject, Key } from '../value/json.js';

// These types are stored, so every later release must be able to read them. docs/architecture.md has the diagram.

/** Where a record stands between this device and the server. The functions in `moves/` are the only ways to change it. */
export type State = Settled | Work | Problem;

/** There is nothing to send. */
export type Settled =
  /** The row shows the server's version. */
  | { readonly kind: 'synced' }
  /** The server confirmed a write with an empty reply. The row shows what we sent, until the record is read back. */
  | { readonly kind: 'unread' }
  /** The server has deleted it. The row stays for a while, so that a late reply cannot bring the record back. */
  | { readonly kind: 'tombstone' }
  /** It was created here and given up before it was sent. The row stays while other work refers to its key. */
  | { readonly kind: 'abandoned' }
  /** No valid version of it is known. */
  | { readonly kind: 'absent' };

/** There are operations in the outbox, and sync will send them by itself. */
export type Work = Created | CreateSent | Changed | ChangeSent | Unproven;

/** The work stands still until the user, or a later pull, settles what is in its way. */
export type Problem =
  /** Both sides changed `paths`. `theirs` is null if the server has deleted the record. */
  | {
      readonly kind: 'conflict';
      readonly work: Work;
      readonly theirs: JsonObject | null;
      readonly paths: readonly string[];
    }
  /** The server refused the write. If the work is `'unproven'`, it confirmed the write and never showed it. */
  | { readonly kind: 'rejected'; readonly work: Work; readonly refusal: Refusal }
  /** The references at `paths` can never be sent. */
  | { readonly kind: 'blocked'; readonly work: Work; readonly paths: readonly string[] }
  /** A create's reply was lost, and a pull could not tell whether it arrived. It may be one of `candidates`. */
  | { readonly kind: 'uncertain'; readonly work: CreateSent; readonly candidates: readonly Key[] };

interface Queued {
  /** What the server has not confirmed, oldest first. The last one leads to the version that the row shows. */
  readonly operations: Operations;
  /** For each top-level field that was edited, the outbox position of its last save. */
  readonly fieldsSavedAt?: Readonly<Record<string, number>> | undefined;
}

/** A new record that the server cannot have yet. */
export interface Created extends Queued {
  readonly kind: 'created';
  readonly base: null;
  readonly attempt?: undefined;
}

/**
 * A new record whose create has been sent, with no answer so far. Sending it again could double the record, so it is
 * only repeated under its idempotency key. Otherwise a pull looks for it.
 */
export interface CreateSent extends Queued {
  readonly kind: 'create-sent';
  readonly base: null;
  readonly attempt: CreateAttempt;
}

interface OnBase extends Queued {
  /** The server's version that the edits were made on. */
  readonly base: JsonObject;
  /** What earlier attempts sent without getting an answer. Each may have reached the server, or may yet. */
  readonly unconfirmed: readonly JsonObject[];
  /** `base` is a write of ours as it was sent, so it lacks whatever the server filled in. */
  readonly baseUnread?: true | undefined;
  /** The record was deleted in a cache with no remote. `base` then holds only the key, and this digest the rest. */
  readonly baseDigest?: string | undefined;
}

/** A record that the server has, edited or deleted here. */
export interface Changed extends OnBase {
  readonly kind: 'changed';
  readonly attempt?: undefined;
}

/**
 * An update or delete has been sent, with no answer so far. It is never sent again without reading the record
 * first. Only what the server still lacks is sent.
 */
export interface ChangeSent extends OnBase {
  readonly kind: 'change-sent';
  readonly attempt: ChangeAttempt;
}

/**
 * The server has answered a write with a 2xx, but does not show it: it has only queued it, or has ignored it, or the
 * replica that we read from lags. The write is not sent again. Each round reads the record until it shows, or until
 * it is time to tell the user.
 */
export interface Unproven extends OnBase {
  readonly kind: 'unproven';
  readonly attempt: ChangeAttempt;
  /** The 2xx, as the user is told of it if the write never shows. */
  readonly answer: Refusal;
  /** When that came, by the device's clock. */
  readonly answeredAt: number;
  /** In how many rounds a read has lacked the write. */
  readonly misses: number;
}

export type Operations = readonly [Operation, ...Operation[]];

/** One write that waits in the outbox. */
export type Operation = Positions &
  (
    | {
        readonly kind: 'create' | 'update';
        /** The whole record as this operation leaves it, without local fields. */
        readonly version: JsonObject;
      }
    | {
        readonly kind: 'delete';
        readonly version: null;
        /** What the user last saw, so that local fields come back if the delete is discarded. */
        readonly deleted: JsonObject | null;
      }
  );

/** Positions rise with each save, across all records. `Math.floor(position)` is the tick of the save's commit. */
export interface Positions {
  /** Where it stands in the outbox. */
  readonly position: number;
  /** The position of the last save that was joined into it. */
  readonly savedAt: number;
}

/** One sending of a record's first operation. It is stored before the request leaves, so a tab that dies cannot hide it. */
export type Attempt = CreateAttempt | ChangeAttempt;

export interface ChangeAttempt {
  readonly id: string;
  /** The tick at which it was stored. */
  readonly tick: number;
  /** The version that was sent; null for a delete. */
  readonly sent: JsonObject | null;
  /** The server has answered it with a 2xx, so it may have landed whatever a read shows. */
  readonly wasAnswered?: true | undefined;
}

/** Only the remote that made it can read it. It is JSON, apart from any files in its body. */
export type StoredRequest = Json | object;

export interface CreateAttempt {
  /** Also the idempotency key. */
  readonly id: string;
  readonly tick: number;
  readonly sent: JsonObject;
  /** The request, kept to be repeated exactly. Null if the create came from a backup. */
  readonly request: StoredRequest;
  /** When it was stored, by the device's clock and by the server's. */
  readonly at: number;
  readonly serverAt?: number | undefined;
  /**
   * What to do if no answer comes: `'repeat'` it under its idempotency key, or `'search'` the pulled records for it.
   * `'arrived'` also searches: the server confirmed the create, but did not tell its key. So does `'accepted'`,
   * after a 202. With `'resend'`, a read of its client key has found nothing, and it is sent once more as it was.
   */
  readonly recovery: 'repeat' | 'search' | 'arrived' | 'accepted' | 'resend';
  /** The key that a 202 has named. It may as well be a job's. */
  readonly claimedKey?: Key | undefined;
  /** The model had never been listed in full, so a record that is pulled later may be older than this create. */
  readonly beforeFirstListing?: true | undefined;
}

/** A server's "no" to a write. */
export interface Refusal {
  readonly status: number;
  readonly body: Json;
  readonly issues: readonly Issue[];
}

export function isProblem(state: State): state is Problem {
  return 'work' in state;
}

export function isWork(state: State): state is Work {
  return 'operations' in state;
}

export function lastOperation({ operations }: Pick<Work, 'operations'>): Operation {
  return operations.at(-1) ?? operations[0];
}

/** An answer of which only the status is known. */
export function bareAnswer(status: number): Refusal {
  return { status, body: null, issues: [] };
}
