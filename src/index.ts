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
export { type ErrorCode, HaversackError, type Issue } from './errors.js';
export { type Codec, codecs } from './model/codecs/codecs.js';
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
export type { Explanation, Filter, Query } from './query/types.js';
export * from './rest/index.js';
export type { Paging } from './rest/options.js';
export type { ImportResult } from './store/backup/restore.js';
export type { Remote } from './sync/remote.js';
export type { Problem, Sync, SyncResult, SyncStatus } from './sync/types.js';
export { detach } from './value/detach.js';
