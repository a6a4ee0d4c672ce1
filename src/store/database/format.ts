import type { Issue } from '../../errors.js';
import type { Json, JsonObject, Key } from '../../value/json.js';

// Everything in this file is stored, and so must stay readable by every later release. See docs/storage.md.

export const FORMAT = 1;

export type SortKey = string | number;
export type IndexKey = SortKey[];

/** One record: what the user sees, what the server last said and the work between them, in one value. */
export interface Row {
  readonly id: [model: string, key: Key];
  /** The saved local version. Null when there is nothing to show: it is deleted, or was never valid. */
  readonly json: JsonObject | null;
  /** The tick at which `json` last changed. */
  readonly rev: number;
  /** The tick at which the server's word on this record was last stored. */
  readonly stamp: number;
  /** The tick at which the server first showed it; 0 if it was made here. */
  readonly born: number;
  readonly ix: IndexKey[];
  /** The record's outbox entry. Without one, `json` is the server's version. */
  readonly entry?: Entry | undefined;
  readonly etag?: string | undefined;
  /** The first key, once another has replaced it. */
  readonly stableKey?: Key | undefined;
  /** A digest of the summary that the list last held, where lists hold summaries. */
  readonly summary?: string | undefined;
  /** For a deleted record, how recent its last version was. */
  readonly lastVersion?: number | undefined;
  /** `json` is a confirmed write as it was sent: the reply was empty, and no read has followed yet. */
  readonly unread?: true | undefined;
  /** It was deleted before it was ever sent, so nothing may refer to it. */
  readonly abandoned?: true | undefined;
  /** The server's newest version, which could not be taken in. */
  readonly refused?: Refused | undefined;
  /** Why the present schema refuses `json`. */
  readonly broken?: readonly Issue[] | undefined;
}

export interface Refused {
  readonly json: Json;
  readonly issues: readonly Issue[];
  /** `json` is not exactly what the server sent, so it must never be taken in. */
  readonly lossy?: true | undefined;
}

export interface Entry {
  /** The server's version that the work builds on; null for a create. */
  readonly base: JsonObject | null;
  /** Its place in the queue. */
  readonly queued: number;
  /** The tick of the last save. */
  readonly saved: number;
  /** The same for each top-level field that has been edited, where that is known. */
  readonly savedFields?: Readonly<Record<string, number>> | undefined;
  /** For a delete, the last local version. */
  readonly removed?: JsonObject | undefined;
  /** A request that may have reached the server. */
  readonly attempt?: Attempt | undefined;
  /** What earlier attempts sent, which may have landed or may yet. Kept in step with `base`. */
  readonly unconfirmed?: readonly JsonObject[] | undefined;
  readonly problem?: StoredProblem | undefined;
}

export interface Attempt {
  /** Also the idempotency key. */
  readonly id: string;
  readonly op: 'create' | 'update' | 'delete';
  /** The frozen request of a create. Null for an imported one, and for other writes, which are never repeated unread. */
  readonly request: Json;
  /** The version sent, kept in step with `base`; null for a delete. */
  readonly sent: JsonObject | null;
  readonly tick: number;
  /** When it was frozen, by the device's clock and by the server's. */
  readonly at: number;
  readonly serverAt?: number | undefined;
  /** The request carries an idempotency key that the server honours. */
  readonly idempotent?: true | undefined;
  /** The server confirmed a create without telling its key. */
  readonly arrived?: true | undefined;
}

export type StoredProblem =
  | { readonly kind: 'conflict'; readonly theirs: JsonObject | null; readonly paths: readonly string[] }
  | {
      readonly kind: 'rejected';
      readonly status: number;
      readonly body: Json;
      readonly issues: readonly Issue[];
    }
  | { readonly kind: 'uncertain'; readonly candidates: readonly Key[] }
  | { readonly kind: 'blocked'; readonly paths: readonly string[] };

/** Read by every write, so that it orders commits and shuts out older code. */
export interface Head {
  format: number;
  /** Tells this database from an earlier one of the same name. */
  id: string;
  /** Counts the commits that changed something. It is the only clock that decides about data. */
  tick: number;
  models: Record<string, ModelHead>;
  lease?: { owner: string; beat: number } | undefined;
  /** The server's Retry-After. */
  hold?: { from: number; ms: number } | undefined;
  lastSyncedAt?: number | undefined;
}

export interface ModelHead {
  version: number;
  /** Numbers the model's indexes. */
  slot: number;
  /** Of the schema and indexes that every row's `ix` follows; empty if they follow no single one. */
  signature: string;
  /** The tick at which any of its rows was last written. */
  writtenAt: number;
  pending: number;
  problems: number;
}

export interface StoredDraft {
  readonly model: string;
  readonly name: string;
  readonly key: Key | null;
  /** The record's JSON when the draft was opened; null for a new record. */
  readonly base: JsonObject | null;
  /** Snapshots of the value as it was opened and as it is now. */
  readonly before: JsonObject;
  readonly value: JsonObject;
  /** It began as a new record's draft, and has a `base` because it was saved since. */
  readonly startedNew?: true | undefined;
}

/** A server's timestamp in epoch milliseconds, or a number in whatever unit it counts. */
export interface Mark {
  readonly value: number;
  readonly kind: 'time' | 'number';
}

/** How far a model's pulls have come. */
export interface Listing {
  readonly scope: string;
  /** Changes from here on are asked for. */
  readonly cursor?: Mark | undefined;
  /** When the last full listing ended, by the device's clock, and the tick at which it began. */
  readonly fullAt?: number | undefined;
  readonly fullTick?: number | undefined;
  readonly validator?: { readonly since: string | number | null; readonly value: string } | undefined;
  readonly resume?: Resume | undefined;
}

/** A listing that is under way. */
export interface Resume {
  readonly since: string | number | null;
  readonly place: Json;
  readonly tick: number;
  readonly pages: number;
  /** The cursor that the pages so far allow. */
  readonly cursor?: Mark | undefined;
}

/** What the `meta` store holds, by the first part of its key. */
export interface Meta {
  head: Head;
  /** By model and replaced key: the key that replaced it. */
  alias: Key;
  /** By model and name. */
  draft: StoredDraft;
  /** By name. */
  setting: Json;
  /** By model. */
  listing: Listing;
  /** By model and page number: the keys that a listing under way has shown. */
  seen: Key[];
}

export type MetaId<Kind extends keyof Meta> = [Kind, ...Key[]];

export function blankRow(model: string, key: Key): Row {
  return { id: [model, key], json: null, rev: 0, stamp: 0, born: 0, ix: [] };
}

/** The JSON that reads show. */
export function visibleJson(row: Row | undefined): JsonObject | null {
  return row && !row.broken ? row.json : null;
}

export function statusOf(row: Row | undefined): 'synced' | 'pending' | 'problem' {
  if (row?.entry?.problem || row?.refused || row?.broken) return 'problem';
  return row?.entry ? 'pending' : 'synced';
}

/** It remembers a deletion, so that a late reply cannot undo it. */
export function isTombstone(row: Row): boolean {
  return !row.json && !row.entry && !row.refused && row.stamp > 0;
}

/** The server may not have this record yet, so nothing that refers to it can be sent. */
export function isUnsentCreate(row: Row | undefined): boolean {
  return row?.entry?.base === null && row.entry.problem?.kind !== 'conflict';
}

/** The newest version that the server is known to have, if it has one. */
export function serverVersion(row: Row): JsonObject | null {
  const { entry } = row;
  if (!entry) return row.json;
  return entry.problem?.kind === 'conflict' ? entry.problem.theirs : entry.base;
}
