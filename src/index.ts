// A bundle follows the order of this file, and is 1.5 kB smaller after gzip with related code side by side. So Dexie
// comes first rather than in the middle of ours. An app that opens no cache still does not carry it.
import './store/database/dexie.js';

export { type ErrorCode, HaversackError, type Issue } from './errors.js';
export type { Codec } from './model/codecs/codec.js';
/** Schemas for values that JSON spells one way and a program wants another. Any `z.codec` works as well. */
export * as codecs from './model/codecs/codecs.js';
export { defineModel } from './model/define-model.js';
export type {
  AnyModel,
  Change,
  Dto,
  Editable,
  Entity,
  Field,
  Input,
  KeyOf,
  Model,
  Models,
  Path,
} from './model/types/model.js';
export { detach } from './value/detach.js';

// The cache, with the store, queries, drafts and sync beneath it.
import './cache/options.js';

export { openCache } from './cache/open-cache.js';
export type {
  Cache,
  CacheOptions,
  ChangeEvent,
  Collection,
  RecordState,
  Records,
  Settings,
  Transaction,
} from './cache/types.js';
export type { Draft } from './draft/types.js';
export type { Explanation, Filter, Query } from './query/types.js';
export * from './rest/index.js';
export type { Paging } from './rest/options.js';
export type { ImportResult } from './store/backup/restore.js';
export type { Remote } from './sync/remote.js';
export type { Problem, Sync, SyncResult, SyncStatus } from './sync/types.js';
