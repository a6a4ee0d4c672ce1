import { invalidRecord } from '../errors.js';
import { reviveFields } from '../model/codecs/snapshot.js';
import type { SchemaNode } from '../model/schema/node.js';
import type { StoredDraft } from '../store/database/format.js';
import type { Table } from '../store/table.js';
import { provisionalKey, uuid } from '../value/ids.js';
import { assign, type Fields, isPlain, type JsonObject, type Key, own } from '../value/json.js';

/** What a draft started from. */
export type Origin = Pick<StoredDraft, 'key' | 'base' | 'before' | 'startedNew'>;

/** A fresh mutable value. JSON that the schema refuses is read as far as it goes, so that it can be corrected. */
export function editableValue({ spec }: Table, json: JsonObject): Fields {
  return spec.withComputed(spec.decode(json).value ?? reviveFields(json, spec.root));
}

export function originOf(table: Table, key: Key, json: JsonObject): Origin {
  return { key, base: json, before: table.spec.snapshot(editableValue(table, json)) };
}

/** The key that a new record gets unless the app gives one. */
export function freshKey({ spec }: Table): Key | undefined {
  const { key, keySource, keyType } = spec.layout;
  if (keySource === 'server') return provisionalKey(keyType);
  const field = spec.root.field(key);
  if (field?.hasDefault) return spec.keyOf({ [key]: field.defaultValue });
  return keyType === 'string' ? uuid() : undefined;
}

/** A shallow copy of a new record's input, with its key. */
export function withNewKey(table: Table, input: unknown, fresh: Key | undefined): Fields {
  const { key, keySource } = table.spec.layout;
  if (typeof input !== 'object' || input === null || Array.isArray(input)) {
    throw invalidRecord(table.name, undefined, [{ path: '', message: 'Expected an object' }]);
  }
  const value: Fields = { ...input };
  if (own(value, key) === undefined) assign<unknown>(value, key, fresh);
  else if (keySource === 'server') {
    const message =
      "The server gives keys here. Leave it out, or use ingest(), duplicate() or keySource: 'client'";
    throw invalidRecord(table.name, table.spec.keyOf(value), [{ path: key, message }]);
  }
  return value;
}

/** A new record has its key from the start, so that saving one stored draft twice cannot make two records. */
export function newOrigin(table: Table, initial: unknown): Origin {
  const key = freshKey(table);
  const { spec } = table;
  const value = reviveFields(spec.snapshot(withNewKey(table, initial, key)), spec.root);
  fillDefaults(value, spec.root);
  return { key: key ?? null, base: null, before: spec.snapshot(value) };
}

function fillDefaults(value: unknown, node: SchemaNode | undefined): void {
  if (!node || node.whole) return;
  if (Array.isArray(value)) for (const element of value) fillDefaults(element, node.element);
  if (!isPlain(value)) return;
  const variant = node.variantOf(value);
  for (const name of variant.tag === undefined ? variant.fieldNames : []) {
    const field = variant.field(name);
    if (own(value, name) !== undefined) fillDefaults(own(value, name), field);
    else if (field?.hasDefault) assign(value, name, field.defaultValue);
  }
}
