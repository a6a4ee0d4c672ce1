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
export { detach } from './value/detach.js';
