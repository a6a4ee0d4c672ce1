import type * as z from 'zod/v4/core';
import { configError, type Issue, invalidRecord } from '../errors.js';
import { diff } from '../value/diff.js';
import { applyEdit } from '../value/edit.js';
import { freeze } from '../value/freeze.js';
import {
  assign,
  type Fields,
  isKey,
  type JsonObject,
  type Key,
  omit,
  own,
  withFields,
} from '../value/json.js';
import { type Merged, type MergeOptions, merge } from '../value/merge.js';
import { mapAt } from '../value/paths.js';
import { Converter, type Decoded, type Encoded } from './codecs/converter.js';
import { revive, takeSnapshot } from './codecs/snapshot.js';
import { type Layout, type RawOptions, type Reference, readLayout } from './layout.js';
import { checkSchema } from './schema/check-schema.js';
import { SchemaNode } from './schema/node.js';
import { type Place, placeOf } from './schema/place.js';
import type { Change } from './types/model.js';

/** All that the library can do with a model's data. The public `Model` is a narrow view of it. */
export class ModelSpec {
  readonly schema: z.$ZodType;
  readonly root: SchemaNode;
  readonly layout: Layout;
  readonly #converter: Converter;
  readonly #getters: [string, PropertyDescriptor][];
  readonly #derivedNames: string[];

  constructor(schema: z.$ZodType, options: RawOptions) {
    const root = schema?._zod ? new SchemaNode(schema, { ...options.listKeys }) : undefined;
    if (schema?._zod) checkSchema(schema, 'defineModel');
    if (!root || root.fieldNames.length === 0) {
      throw configError('defineModel: `schema` must be a Zod 4 object, or a discriminated union of objects.');
    }
    this.schema = schema;
    this.root = root;
    this.layout = readLayout(root, options);
    const { key, references, serverFields, computed, relations } = this.layout;
    this.#converter = new Converter(schema, root, serverFields, [
      [key],
      ...references.map(({ steps }) => steps),
    ]);
    this.#derivedNames = [...computed.keys(), ...relations.keys()];
    this.#getters = [...computed].map(([name, compute]) => {
      return [
        name,
        {
          enumerable: true,
          configurable: true,
          get(this: Fields) {
            return compute(this);
          },
        },
      ];
    });
  }

  keyOf(record: Fields): Key | undefined {
    const key = own(record, this.layout.key);
    return isKey(key) ? this.layout.readKey(key) : undefined;
  }

  /** Undefined if neither the schema nor `computed` has the path. */
  place(path: string): Place | undefined {
    const steps = path.split('.');
    const reached = this.layout.computed.has(steps[0] ?? '')
      ? { nodes: [], crossesList: false }
      : this.root.reach(steps);
    return reached && placeOf(path, reached);
  }

  /** A fresh mutable value, without computed fields. */
  decode(json: JsonObject): Decoded {
    const decoded = this.#converter.decode(json);
    return (!decoded.issues && this.#refuseKey(json)) || decoded;
  }

  /** Validates a value in entity form and gives its JSON. */
  encode(value: unknown): Encoded {
    if (typeof value !== 'object' || value === null || Array.isArray(value))
      return { issues: [{ path: '', message: 'Expected an object' }] };
    const encoded = this.#converter.encode(this.#withoutDerived(value));
    return (encoded.json && this.#refuseKey(encoded.json)) || encoded;
  }

  #refuseKey(json: JsonObject): { issues: Issue[] } | undefined {
    const message = 'A key must be an integer or a non-empty string';
    return this.keyOf(json) === undefined ? { issues: [{ path: this.layout.key, message }] } : undefined;
  }

  /** Computed fields are skipped unread, since they may throw on an unfinished value. */
  #withoutDerived(value: object): Fields {
    const fields: Fields = {};
    for (const name of Object.keys(value))
      if (!this.#derivedNames.includes(name)) assign(fields, name, Reflect.get(value, name));
    return fields;
  }

  /** Makes a freshly decoded value into an entity, in place. */
  seal(value: Fields): Fields {
    for (const name of Object.keys(value)) freeze(value[name]);
    return Object.freeze(this.withComputed(value));
  }

  withComputed(value: Fields): Fields {
    for (const [name, getter] of this.#getters) Object.defineProperty(value, name, getter);
    return value;
  }

  /** The JSON of a value that may be invalid; the same for all values that mean the same. */
  snapshot(value: Fields): JsonObject {
    return takeSnapshot(this.#withoutDerived(value), this.root);
  }

  changes(before: JsonObject, after: JsonObject): Change[] {
    return diff(before, after, this.root).map(({ path, from, to, fromShape, toShape }) => {
      const [was, is] = [fromShape, toShape].map((shape) =>
        shape instanceof SchemaNode ? shape : undefined,
      );
      return { path, from: revive(from, was), to: revive(to, is) };
    });
  }

  /** `raw` with the edits that turned its decoded value, whose snapshot is `before`, into `value`. */
  edit(raw: JsonObject, before: JsonObject, value: unknown): Encoded {
    const encoded = this.encode(value);
    if (encoded.issues) return encoded;
    const { key, serverFields } = this.layout;
    if (own(encoded.json, key) !== own(before, key))
      return { issues: [{ path: key, message: 'A key cannot be changed' }] };
    const issues: Issue[] = [];
    const message =
      "The server's value does not fit the schema, and an edit of its .catch() fallback would overwrite it";
    const after = withFields(encoded.json, before, serverFields);
    const json = applyEdit(raw, before, after, this.root, (path) => issues.push({ path, message }));
    return issues.length > 0 ? { issues } : { json };
  }

  /** The three-way merge, in which a result that fails the schema clashes at the paths at fault. */
  merge(base: JsonObject, mine: JsonObject, theirs: JsonObject, options: MergeOptions = {}): Merged {
    const { serverFields } = this.layout;
    const align = (side: JsonObject) => withFields(side, theirs, serverFields);
    const merged = merge(align(base), align(mine), theirs, this.root, options);
    const issues = merged.value === theirs ? undefined : this.decode(merged.value).issues;
    if (!issues) return merged;
    return {
      value: this.#validMix(merged.value, options.prefer === 'theirs' ? theirs : align(mine), issues),
      clashes: [...new Set([...merged.clashes, ...issues.map(({ path }) => path)])],
    };
  }

  /**
   * A valid record for when the merged one is not. It starts from the winning side, and takes each merged field
   * that leaves it valid, trying the fields at fault last.
   */
  #validMix(merged: JsonObject, winner: JsonObject, issues: readonly Issue[]): JsonObject {
    const declared = this.root.fieldNames;
    const atFault = issues.map(({ path }) => path.split('.')[0]);
    const faultyLast = [
      ...declared.filter((name) => !atFault.includes(name)),
      ...declared.filter((name) => atFault.includes(name)),
    ];
    return faultyLast.reduce(
      (mix, name) => {
        const trial = withFields(mix, merged, [name]);
        return trial === mix || this.decode(trial).issues ? mix : trial;
      },
      withFields(merged, winner, declared),
    );
  }

  /** The record without its local fields, as the server knows it. */
  withoutLocal(json: JsonObject): JsonObject {
    return omit(json, this.layout.localFields);
  }

  /** The server's JSON with this device's local fields in it. */
  withLocal(json: JsonObject, local: JsonObject | null | undefined): JsonObject {
    return withFields(json, local ?? {}, this.layout.localFields);
  }

  /** `change` gets each key as the schema decodes it, and gives nothing to leave it as it is spelt. */
  #mapReferences(
    json: JsonObject,
    change: (key: Key, reference: Reference, path: string) => Key | undefined,
  ): JsonObject {
    return this.layout.references.reduce((result, reference) => {
      // A path has at least one step, so the top stays an object.
      return mapAt(
        result,
        reference.steps,
        (key, path) => (isKey(key) ? change(reference.readKey(key), reference, path) : undefined) ?? key,
      ) as JsonObject;
    }, json);
  }

  /** `json` with its references to one record pointed at another key. */
  repoint(json: JsonObject, model: string, from: Key, to: Key): JsonObject {
    return this.#mapReferences(json, (key, { target }) =>
      target === model && key === from ? to : undefined,
    );
  }

  /** `json` with its references spelt as the schema declares them. */
  withDecodedReferences(json: JsonObject): JsonObject {
    return this.#mapReferences(json, (key) => key);
  }

  /** The paths at which `json` refers to one record. */
  pathsTo(json: JsonObject | null | undefined, model: string, key: Key): string[] {
    return this.referencesIn(json).flatMap((found) =>
      found.model === model && found.key === key ? [found.path] : [],
    );
  }

  referencesIn(json: JsonObject | null | undefined): { model: string; key: Key; path: string }[] {
    const found: { model: string; key: Key; path: string }[] = [];
    this.#mapReferences(json ?? {}, (key, { target }, path) => {
      found.push({ model: target, key, path });
      return undefined;
    });
    return found;
  }
}

/** The value of a conversion, or else the `'invalid'` error that names the record. */
export function orThrow<T extends Decoded | Encoded>(
  result: T,
  model: string,
  key?: Key,
): Extract<T, { issues?: undefined }> {
  if (result.issues) throw invalidRecord(model, key, result.issues);
  // Narrowing does not reach through the type parameter.
  return result as Extract<T, { issues?: undefined }>;
}
