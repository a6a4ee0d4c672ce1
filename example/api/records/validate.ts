import { type FieldError, Problem } from '../http/problem.js';
import { isObject, type JsonObject } from './json.js';
import type { Resource } from './resources.js';

// Stand-ins for what the database assigns. They replace whatever the client sent for these fields.
const epoch = new Date(0).toISOString();
const assigned = { id: 1, createdAt: epoch, updatedAt: epoch, deletedAt: null };

/** Checks a record against its schema, and returns its JSON with the defaults filled in. */
export function validate({ schema, singular }: Resource, fields: JsonObject): JsonObject {
  const refuse = (errors: readonly FieldError[]) =>
    new Problem(422, `The ${singular} is not valid.`, { errors });

  const input = { ...fields, ...assigned };
  const result = schema.safeParse(input);
  if (!result.success) throw refuse(result.error.issues);

  const valid = schema.encode(result.data);
  const unknown = unknownFields(input, valid, []);
  if (unknown.length > 0) throw refuse(unknown);
  return valid;
}

// The schemas tolerate unknown fields, so that an old app can read a newer API. On a write, that
// would acknowledge a misspelt field and drop its value.
function unknownFields(input: unknown, valid: unknown, path: PropertyKey[]): FieldError[] {
  if (Array.isArray(input) && Array.isArray(valid)) {
    return input.flatMap((element, index) => unknownFields(element, valid[index], [...path, index]));
  }
  if (!isObject(input) || !isObject(valid)) return [];
  return Object.keys(input).flatMap((name) =>
    Object.hasOwn(valid, name)
      ? unknownFields(input[name], valid[name], [...path, name])
      : [{ path: [...path, name], message: 'There is no such field' }],
  );
}
