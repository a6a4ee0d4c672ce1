import type { ModelSpec } from '../model/spec.js';
import { contentDigest } from '../value/hash.js';
import { isProvisional } from '../value/ids.js';
import {
  changedFields,
  equal,
  isKey,
  type JsonObject,
  type Key,
  omit,
  own,
  withFields,
} from '../value/json.js';

/** The top-level fields in which two versions differ because somebody edited them. */
export function editedFields(spec: ModelSpec, a: JsonObject, b: JsonObject): string[] {
  const { serverFields, localFields, key } = spec.layout;
  return changedFields(a, b).filter(
    (name) => name !== key && !serverFields.includes(name) && !localFields.includes(name),
  );
}

// Longer text is prose, which no server keeps unique.
const MAX_UNIQUE_LENGTH = 200;

/** The values that `json` has and `other` has not, as far as they might be under a unique constraint. */
export function uniqueValuesNotIn(
  spec: ModelSpec,
  json: JsonObject,
  other: JsonObject,
): [field: string, value: Key][] {
  return editedFields(spec, json, other).flatMap((field): [string, Key][] => {
    const value = own(json, field);
    const mayBeUnique =
      isKey(value) && String(value).length <= MAX_UNIQUE_LENGTH && spec.root.field(field)?.type !== 'enum';
    return mayBeUnique ? [[field, value]] : [];
  });
}

/** Whether a field is null or has its default, and so says nothing of what the user chose. */
export function isDefault(spec: ModelSpec, json: JsonObject, name: string): boolean {
  const field = spec.root.field(name);
  const fallback = field?.hasDefault ? spec.snapshot({ [name]: field.defaultValue }) : {};
  return equal(own(fallback, name), own(json, name)) || own(json, name) === null;
}

/** What a create sends: all but the local fields, the server's own and a provisional key. */
export function fieldsToCreate(spec: ModelSpec, json: JsonObject): JsonObject {
  const { key, serverFields, localFields } = spec.layout;
  return omit(json, [...serverFields, ...localFields, ...(isProvisional(spec.keyOf(json)) ? [key] : [])]);
}

/** The fields that a user can edit and the server stores. */
export function contentOf(spec: ModelSpec, json: JsonObject): JsonObject {
  return omit(fieldsToCreate(spec, json), [spec.layout.key]);
}

/** Recognises a version without keeping what it says. */
export function digestOf(spec: ModelSpec, json: JsonObject): string {
  return contentDigest(contentOf(spec, json));
}

/** The same for the declared fields alone, which every kind of reply spells alike. */
export function declaredDigestOf(spec: ModelSpec, json: JsonObject): string {
  return digestOf(spec, withFields({}, json, spec.root.fieldNames));
}

export function withKey(spec: ModelSpec, json: JsonObject, key: Key): JsonObject {
  return spec.keyOf(json) === key ? json : { ...json, [spec.layout.key]: key };
}
