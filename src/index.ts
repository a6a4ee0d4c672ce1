export { openCache } from './cache/open-cache.js';
export type {
  Cache,
  CacheOptions,
  ChangeEvent,
  Collection,
  RecordState,
  Transaction,
} from './cache/types.js';
export type { Draft } from './draft/types.js';
export { type ErrorCode, HaversackError, type Issue } from './errors.js';
export { type Codec, codecs } from './model/codecs.js';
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
} from './model/types.js';
export type { Filter, Query } from './query/types.js';
export * from './rest/index.js';
export type { Remote } from './sync/remote.js';
export type { Problem, SyncResult, SyncStatus } from './sync/types.js';
export { detach } from './value/detach.js';
