import * as z from 'zod/v4/core';
import { configError, invalidRecord } from '../errors.js';
import { detach } from '../value/detach.js';
import { freeze } from '../value/freeze.js';
import { type Fields, isPlain, type JsonObject } from '../value/json.js';
import type { RawOptions } from './layout.js';
import { listFields } from './schema/fields.js';
import { ModelSpec, orThrow } from './spec.js';
import type { ObjectSchema } from './types/inference.js';
import type { AnyModel, Field, Model } from './types/model.js';
import type { ModelOptions, NeedsKey, Relation } from './types/options.js';
import type { FieldName, Path } from './types/paths.js';

const specs = new WeakMap<object, ModelSpec>();

// A model learns its name only in a cache.
const UNNAMED = 'The record';

/** Defines a model from one schema, which gives its JSON, its entity and their types. Throws `'config'`. */
export function defineModel<
  S extends ObjectSchema,
  const K extends string = 'id',
  const Source extends 'server' | 'client' = 'server',
  const R extends Record<string, Relation<Path<z.output<S>>>> = Record<never, never>,
  const Server extends FieldName<z.output<S>> = never,
  const Local extends FieldName<z.output<S>> = never,
  Computed extends object = Record<never, never>,
>(
  options: ModelOptions<S, K, Source, R, Server, Local, Computed> & NoInfer<NeedsKey<S, K>>,
): Model<S, { key: K; keySource: Source; relations: R; serverFields: Server; computed: Computed }>;
export function defineModel(options: RawOptions & { schema: z.$ZodType }): object {
  const spec = new ModelSpec(options?.schema, options ?? {});
  const { key, serverFields, localFields } = spec.layout;
  const roleOf = (path: string): Field['role'] =>
    path === key
      ? 'key'
      : serverFields.includes(path)
        ? 'server'
        : localFields.includes(path)
          ? 'local'
          : undefined;
  let fields: readonly Field[] | undefined;
  const model = Object.freeze({
    schema: spec.schema,
    get fields() {
      fields ??= freeze(listFields(spec.root, roleOf));
      return fields;
    },
    decode(json: JsonObject) {
      if (!isPlain(json))
        throw invalidRecord(UNNAMED, undefined, [{ path: '', message: 'Expected an object' }]);
      // Zod's `readonly()` freezes what it is given, and a codec may keep it.
      return spec.seal(orThrow(spec.decode(detach(json)), UNNAMED, spec.keyOf(json)).value);
    },
    encode: (entity: Fields) => orThrow(spec.encode(entity), UNNAMED, spec.keyOf(entity ?? {})).json,
    diff: (a: Fields, b: Fields) => spec.changes(spec.snapshot(a), spec.snapshot(b)),
    jsonSchema: () => jsonSchemaOf(spec.schema),
  });
  specs.set(model, spec);
  return model;
}

function jsonSchemaOf(schema: z.$ZodType): z.JSONSchema.BaseSchema {
  return z.toJSONSchema(schema, { io: 'input', unrepresentable: 'any' });
}

export function specOf(model: AnyModel, name: string): ModelSpec {
  const spec = specs.get(model);
  if (!spec) throw configError(`models.${name} is not a model. Make it with defineModel({ schema }).`);
  return spec;
}
