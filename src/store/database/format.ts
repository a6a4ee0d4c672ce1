import type { Operation } from '../../record/state.js';
import type { Json, JsonObject, Key } from '../../value/json.js';
import type { Outline } from '../../value/outline.js';

// What the `meta` store holds; `record/row.ts` has the rows. All of it must stay readable by every later release.
// See docs/storage.md.

export const FORMAT = 2;

/** Every write reads and stores it, which orders the commits and shuts out older code. */
export interface Head {
  format: number;
  /** Tells this database from an earlier one of the same name. */
  id: string;
  /** Counts the commits that changed something. Events are ordered by it, never by the device's clock. */
  tick: number;
  /** Counts the commits that changed the outbox. */
  outboxVersion: number;
  models: Record<string, ModelHead>;
  /** The tab that is running a round. It raises `beat` to show that it is alive. */
  lease?: { owner: string; beat: number } | undefined;
  /** The server's Retry-After. */
  hold?: { from: number; ms: number } | undefined;
  lastSyncedAt?: number | undefined;
  /** The `baseUrl` of the cache that last wrote. */
  baseUrl?: string | undefined;
}

export function emptyHead(id: string): Head {
  return { format: FORMAT, id, tick: 0, outboxVersion: 0, models: {} };
}

export interface ModelHead {
  version: number;
  /** Numbers the model's indexes. */
  slot: number;
  /** Of the schema and indexes that every row's `ix` follows; empty if they follow no single one. */
  signature: string;
  pending: number;
  problems: number;
  /** The tick at which any of its rows was last written. */
  writtenAt: number;
  /** The latest outbox position that an operation of each kind has had. */
  lastQueued?: Partial<Record<Operation['kind'], number>>;
  /** The tick at which a write of ours, `ingest` or `refresh` last changed what we know of the server's records. */
  changedOutsideListAt?: number;
  /** The ticks at which any write of ours, and a delete, was last sent or confirmed. Both can shift a list's pages. */
  writeSentAt?: number;
  deleteSentAt?: number;
  /** What each kind of reply has carried since the listing's scope last changed. `scope` is a digest of that. */
  outlines?: Partial<Record<ReplyKind, Outline>> & { scope?: string };
  /** A key was replaced while this model was left out of the cache, so its rows may still hold the old one. */
  holdsOldKeys?: true | undefined;
}

export type ReplyKind = 'list' | 'read' | 'write' | 'ingest';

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

/** A value of `changedSince.field`: a time in epoch milliseconds, or a number in whatever unit the server counts. */
export interface Cursor {
  readonly value: number;
  readonly kind: 'time' | 'number';
  /** How many decimals of a second the server writes. */
  readonly decimals?: number | undefined;
}

/** How far a model's pulls have come. */
export interface Listing {
  readonly scope: string;
  /** Changes from here on are asked for. */
  readonly cursor?: Cursor | undefined;
  /** When the last full listing ended, by the device's clock, and the tick at which it began. */
  readonly fullAt?: number | undefined;
  readonly fullTick?: number | undefined;
  /** Lets the server answer that the list is as it was at `tick`. */
  readonly validator?: Validator | undefined;
  readonly resume?: Resume | undefined;
}

export interface Validator {
  readonly since: string | number | null;
  readonly value: string;
  readonly tick: number;
}

/** A listing that is under way. */
export interface Resume {
  readonly since: string | number | null;
  readonly place: Json;
  readonly tick: number;
  readonly pages: number;
  /** The cursor that the pages so far allow. */
  readonly cursor?: Cursor | undefined;
}

/** By the first part of the key. A new kind of data needs a line here, and no change to IndexedDB's schema. */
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
