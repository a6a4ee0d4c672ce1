import * as z from 'zod/v4/core';
import { configError, HaversackError, type Issue, messageOf } from '../../errors.js';
import { copy } from '../../value/copy.js';
import { isProvisional } from '../../value/ids.js';
import type { Fields, JsonObject } from '../../value/json.js';
import { type Steps, valuesAt } from '../../value/paths.js';
import type { Maybe } from '../../value/shape.js';
import { issuesOf, withMessages } from '../schema/issues.js';
import type { SchemaNode } from '../schema/node.js';
import { withOptionalFields, withProvisionalKeys } from '../schema/relax.js';
import { defOf, walkSchema } from '../schema/zod-defs.js';
import { blame, caughtIssues, loosened, restoreProto, teachCopying } from '../schema/zod-gaps.js';
import { encodeFields } from './encode.js';

export type Decoded = { value: Fields; issues?: undefined } | { value?: undefined; issues: Issue[] };
export type Encoded = { json: JsonObject; issues?: undefined } | { json?: undefined; issues: Issue[] };

const SHARING = ['any', 'unknown', 'custom', 'readonly', 'catch', 'record'];

/** Converts between one schema's JSON and its decoded values, and says what is wrong where it cannot. */
export class Converter {
  readonly #root: SchemaNode;
  readonly #strict: z.$ZodType;
  readonly #keyPaths: readonly Steps[];
  #provisional: z.$ZodType | undefined;
  /** Zod hands back parts of its input or its defaults for some schemas, and codecs may make instances. */
  readonly #sharesParts: boolean;
  readonly #makesInstances: boolean;
  /** A coercion would make a value of null, such as 0 or "null", and a `.catch()` takes anything. */
  #takesAnything = false;

  constructor(
    schema: z.$ZodType,
    root: SchemaNode,
    optionalFields: readonly string[],
    keyPaths: readonly Steps[],
  ) {
    this.#root = root;
    this.#strict = withOptionalFields(schema, optionalFields);
    this.#keyPaths = keyPaths;
    let [shares, makes] = [false, false];
    walkSchema(schema, (part) => {
      const def = defOf(part);
      const fallback = def.type === 'default' ? def.defaultValue : undefined;
      this.#takesAnything ||= !!def.coerce || def.type === 'catch';
      shares ||=
        SHARING.includes(def.type) ||
        def.catchall !== undefined ||
        // The app's codec may return a Date that it keeps, such as a constant for "never".
        (!def.builtIn && def.out !== undefined && defOf(def.out).type === 'date') ||
        (typeof fallback === 'object' && fallback !== null);
      makes ||=
        def.out !== undefined &&
        !['date', 'number', 'string', 'boolean', 'bigint'].includes(defOf(def.out).type);
      return true;
    });
    [this.#sharesParts, this.#makesInstances] = [shares || makes, makes];
  }

  /** A fresh mutable value, which shares nothing with `json`. */
  decode(json: JsonObject, isFromServer = true): Decoded {
    let result = this.#takesAnything ? undefined : this.#parse(this.#strict, json);
    if (!result?.value) {
      const provisional = this.#keyPaths.some((steps) => valuesAt(json, steps).some(isProvisional));
      if (provisional) this.#provisional ??= withProvisionalKeys(this.#strict, this.#keyPaths);
      const schema = (provisional && this.#provisional) || this.#strict;
      result = this.#parse(schema, loosened(json, this.#root, isFromServer));
    }
    if (!result.value || !this.#sharesParts) return result;
    if (this.#makesInstances) teachCopying(result.value, this.#root);
    // A copy of an object is an object.
    const value = copy(result.value) as Fields;
    restoreProto(value, json, this.#root);
    return { value };
  }

  /** The JSON of a valid value, with defaults filled in and Zod's own rewriting (such as trimming) done. */
  encode(fields: Fields): Encoded {
    const unencodable: Issue[] = [];
    const given = this.#toJson(fields, unencodable);
    if (this.#takesAnything)
      unencodable.push(...caughtIssues(loosened(given, this.#root, false), this.#root));
    const decoded = this.decode(given, false);
    // What could not be encoded is missing from the JSON, so Zod reports it again, there or at a parent's path.
    const reported = new Set(
      unencodable.flatMap(({ path }) =>
        path.split('.').map((_, at, steps) => steps.slice(0, at + 1).join('.')),
      ),
    );
    const others = (decoded.issues ?? []).filter(({ path }) => !reported.has(path));
    if (!decoded.value || unencodable.length > 0) return { issues: [...unencodable, ...others] };
    const json = this.#toJson(decoded.value, unencodable);
    return unencodable.length > 0 ? { issues: unencodable } : { json };
  }

  #toJson(value: Fields, issues: Issue[]): JsonObject {
    return encodeFields(value, this.#root, {
      failed: (_, found) => void issues.push(...found),
      // Kept only so that a strict object can complain of it.
      keeps: (_, parent) => parent.def.catchall !== undefined,
    });
  }

  #parse(schema: z.$ZodType, json: Maybe): Decoded {
    try {
      const result = z.safeParse(schema, json, withMessages());
      // The schema is an object, or a union of objects.
      return result.success ? { value: result.data as Fields } : { issues: issuesOf(result.error.issues) };
    } catch (error) {
      if (error instanceof z.$ZodAsyncError)
        throw configError('A model cannot have async refinements or codecs. Make them synchronous.');
      if (error instanceof HaversackError) throw error;
      return { issues: [{ path: blame(json, this.#root), message: messageOf(error) }] };
    }
  }
}
