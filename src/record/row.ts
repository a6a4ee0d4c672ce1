import type { Issue } from '../errors.js';
import type { Json, JsonObject, Key } from '../value/json.js';
import { isProblem, isWork, lastOperation, type Refusal, type State, type Work } from './state.js';

export type SortKey = string | number;
export type IndexKey = SortKey[];
export type RecordId = [model: string, key: Key];

/**
 * All that the cache knows of one record. A tick is the number of a commit; tick 0 means "never".
 * The short names are repeated in every stored row.
 */
export interface RowFields {
  readonly id: RecordId;
  readonly state: State;
  /** The version that the user sees. Null if there is none: the record is deleted, or was never valid. */
  readonly json: JsonObject | null;
  /** The tick at which `json` last changed. */
  readonly rev: number;
  /** The tick at which something that the server said of this record was last stored. */
  readonly stamp: number;
  /** The tick at which a pull first brought it; 0 if it was created here. */
  readonly born: number;
  /** Its keys in the index. */
  readonly ix: IndexKey[];
  /** Its first key, once another has replaced that. */
  readonly stableKey?: Key | undefined;
  readonly etag?: string | undefined;
  /** Where lists hold only a summary of each record, a digest of the last one. */
  readonly summary?: string | undefined;
  /** For a record that the server has deleted, the timestamp or version number that it had last. */
  readonly lastVersion?: number | undefined;
  readonly claim?: Claim | undefined;
  /** The record has changed since the list last showed it, and a read lacks fields that the list carries. */
  readonly isPartial?: true | undefined;
  /** The server's newest version, if that could not be taken in. */
  readonly invalidRemote?: InvalidVersion | undefined;
  /** Why today's schema does not accept `json`. */
  readonly invalidLocal?: readonly Issue[] | undefined;
}

/** What the server's latest 2xx claims to have done. The next version that a list or a read shows is held against it. */
export interface Claim {
  /** The 2xx, as the user is told of it if it proves false. */
  readonly answer: Refusal;
  /** Where the write stood in the outbox, and stands again if so. */
  readonly position: number;
  /** For each of the last writes, the values that it replaced. Null stands for none. */
  readonly replaced: readonly JsonObject[];
  /** For a delete, a digest of the record. */
  readonly deleted?: string | undefined;
  /** For a delete, and for a create that the server has not shown since: when it was confirmed, by the device's clock. */
  readonly at?: number | undefined;
  /** A reply has shown the write, so the row has the timestamps that it led to. */
  readonly wasEchoed?: boolean | undefined;
}

export interface InvalidVersion {
  readonly json: Json;
  readonly issues: readonly Issue[];
  /** `json` is not exactly what the server sent, so not even a later schema may take it in. */
  readonly lossy?: true | undefined;
}

// An object literal or a spread cannot have a private member, so the compiler refuses a row that is built by hand.
declare class Sealed {
  private sealed: never;
}

/** A row comes from the database or from a move in this folder, and from nowhere else. */
export type Row = RowFields & Sealed;

/** The row's unsent work, also if a problem holds it up. */
export function workOf(row: RowFields | undefined): Work | undefined {
  const state = row?.state;
  if (!state) return undefined;
  return isProblem(state) ? state.work : isWork(state) ? state : undefined;
}

/** The JSON that reads show. */
export function visibleJson(row: RowFields | undefined): JsonObject | null {
  return row && !row.invalidLocal ? row.json : null;
}

/** What the user sees, or saw before deleting it. */
export function lastSeen(row: RowFields): JsonObject | null {
  const work = workOf(row);
  const last = work && lastOperation(work);
  return last?.kind === 'delete' ? last.deleted : row.json;
}

/** The newest version that the server is known to have. */
export function remoteVersion(row: RowFields): JsonObject | null {
  if (row.state.kind === 'conflict') return row.state.theirs;
  const work = workOf(row);
  return work ? work.base : row.json;
}

export function statusOf(row: RowFields | undefined): 'synced' | 'pending' | 'problem' {
  if (!row) return 'synced';
  if (isProblem(row.state) || row.invalidRemote || row.invalidLocal) return 'problem';
  return isWork(row.state) ? 'pending' : 'synced';
}

/** The server once had this record, and has deleted it. */
export function isDeletedOnServer({ state, stamp, invalidRemote }: RowFields): boolean {
  return !invalidRemote && (state.kind === 'tombstone' || (state.kind === 'abandoned' && stamp > 0));
}

/** The server may not have this record yet, so nothing that refers to it can be sent. */
export function isUnconfirmedCreate(row: RowFields | undefined): boolean {
  // A create is in conflict only if the server has a record under its key.
  return workOf(row)?.base === null && row?.state.kind !== 'conflict';
}
