import * as z from 'zod/v4/core';
import { equal, type Fields, isContainer, isEmpty, type Json, joinPath, own } from '../../value/json.js';
import type { Steps } from '../../value/paths.js';
import type { Maybe, Shape } from '../../value/shape.js';
import type { Field } from '../types/model.js';
import { type Def, defOf, holdsCodec, innerOf } from './zod-defs.js';

export type ListKeys = Readonly<Record<string, string | undefined>>;

const FREE_FORM = ['any', 'unknown', 'custom'];
const COMPOSITE = ['union', 'tuple', 'intersection', 'pipe'];

/** One place in a schema. Children are made on first use, since a recursive schema has no end. */
export class SchemaNode implements Shape {
  readonly declared: z.$ZodType;
  /** The schema without its optional, nullable and default wrappers. */
  readonly schema: z.$ZodType;
  readonly def: Def;
  readonly path: string;
  readonly optional: boolean;
  readonly nullable: boolean;
  readonly hasDefault: boolean;
  readonly whole: boolean;
  /** Its JSON and its decoded value differ, and Zod converts between them. */
  readonly coded: boolean;
  /** Zod coerces its JSON, or rewrites it as `trim()` does. */
  readonly rewrites: boolean;
  /** If it has a `.catch()`, the schema inside that. */
  readonly caught: z.$ZodType | undefined;
  readonly tag: string | undefined;
  readonly listKey: string | undefined;
  readonly #listKeys: ListKeys;
  readonly #children = new Map<z.$ZodType | string, SchemaNode>();

  constructor(wrapped: z.$ZodType, listKeys: ListKeys = {}, path = '') {
    let schema = wrapped;
    let nullable = false;
    let hasDefault = false;
    for (let inner = innerOf(schema); inner; inner = innerOf(schema)) {
      if (defOf(schema).type === 'catch') this.caught ??= inner;
      nullable ||= defOf(schema).type === 'nullable';
      hasDefault ||= ['default', 'prefault'].includes(defOf(schema).type);
      schema = inner;
    }
    this.declared = wrapped;
    this.schema = schema;
    this.def = defOf(schema);
    this.path = path;
    this.tag = this.def.discriminator;
    this.whole = this.tag === undefined && COMPOSITE.includes(this.def.type);
    this.coded = this.whole && holdsCodec(schema);
    this.rewrites =
      !!this.def.coerce || !!this.def.checks?.some((check) => check._zod.def.check === 'overwrite');
    this.optional = wrapped._zod.optin !== undefined;
    this.nullable =
      nullable ||
      this.def.type === 'null' ||
      !!this.def.options?.some((option) => defOf(option).type === 'null');
    this.hasDefault = hasDefault;
    this.listKey = own(listKeys, path);
    this.#listKeys = listKeys;
  }

  /** What a missing value decodes to, made afresh. */
  get defaultValue(): unknown {
    return z.safeParse(this.declared, undefined).data;
  }

  get element(): SchemaNode | undefined {
    return this.def.element && this.#child(this.def.element, this.path);
  }

  get declaresFields(): boolean {
    return !!this.def.shape || this.tag !== undefined;
  }

  get variants(): SchemaNode[] {
    const options = this.tag === undefined ? [] : (this.def.options ?? []);
    return options.map((option) => this.#child(option, this.path));
  }

  /** The declared fields; for a union, those of every variant. */
  get fieldNames(): string[] {
    if (this.tag === undefined) return Object.keys(this.def.shape ?? {});
    return [...new Set(this.variants.flatMap((variant) => variant.fieldNames))];
  }

  field(name: string): SchemaNode | undefined {
    const known = this.#children.get(name);
    if (known) return known;
    if (this.tag !== undefined) return this.variants.map((variant) => variant.field(name)).find(Boolean);
    const declared = this.def.shape && own(this.def.shape, name);
    if (declared) return this.#child(declared, joinPath(this.path, name), name);
    const other = this.def.valueType ?? this.def.catchall;
    return other && defOf(other).type !== 'never' ? this.#child(other, joinPath(this.path, '*')) : undefined;
  }

  /** Every declaration of a field: the variants of a union may each have their own. */
  declarations(name: string): SchemaNode[] {
    if (this.tag !== undefined) return this.variants.flatMap((variant) => variant.declarations(name));
    const field = this.field(name);
    return field ? [field] : [];
  }

  variantOf(object: Fields): SchemaNode {
    const { tag } = this;
    if (tag === undefined) return this;
    const value = own(object, tag);
    // Zod's type for these values is narrower than what may be asked of the set.
    const match = this.variants.find(({ schema }) =>
      (schema._zod.propValues?.[tag] as Set<unknown> | undefined)?.has(value),
    );
    return match?.variantOf(object) ?? this;
  }

  canonical(json: Maybe): Maybe {
    const isMissing = json === undefined || (json === null && !this.nullable);
    if (json == null ? !isMissing || !this.hasDefault : !this.coded && !this.rewrites) return json;
    return this.#reencoded(json ?? undefined) ?? json;
  }

  readsAs(json: Maybe, value: Maybe): boolean {
    // The parts of a codec's JSON may depend on each other, so none may be left over from the old value.
    return this.def.type !== 'pipe' && equal(this.#reencoded(json), value);
  }

  hides(json: Maybe): boolean {
    return !!this.caught && isContainer(json) && !isEmpty(json) && !z.safeParse(this.caught, json).success;
  }

  #reencoded(json: Maybe): Maybe {
    try {
      const value = z.parse(json === undefined ? this.declared : this.schema, json);
      // A codec's input side was checked to be JSON when the model was defined.
      return (this.coded || json === undefined ? z.encode(this.schema, value) : value) as Json;
    } catch {
      return undefined;
    }
  }

  /** What the decoded value is. */
  get type(): Field['type'] {
    const { def } = this;
    if (def.out) return new SchemaNode(def.out).type;
    if (def.type === 'number') {
      const formats = [def, ...(def.checks ?? []).map((check) => check._zod.def)].map((part) =>
        Reflect.get(part, 'format'),
      );
      return formats.some((format) => /int/.test(format)) ? 'integer' : 'number';
    }
    if (def.type === 'string' || def.type === 'bigint' || def.type === 'boolean' || def.type === 'date')
      return def.type;
    if (def.type === 'template_literal') return 'string';
    if (def.type === 'enum' || def.type === 'literal') return 'enum';
    if (def.type === 'array') return 'list';
    return def.type === 'object' || def.type === 'record' || this.tag !== undefined ? 'object' : 'other';
  }

  /** Follows a path, through lists and into every variant. Undefined if the schema cannot hold it. */
  reach(steps: Steps): Reached | undefined {
    const [step, ...rest] = steps;
    if (step === undefined) return { node: this, nodes: [this], crossesList: false };
    if (this.element) {
      const inside = this.element.reach(steps);
      return inside && { ...inside, crossesList: true };
    }
    // The inside of these is not described field by field, so any path may exist.
    if (FREE_FORM.includes(this.def.type) || (this.whole && ['object', 'list', 'other'].includes(this.type)))
      return { nodes: [], crossesList: this.type === 'list' };
    const found = this.declarations(step).flatMap((field) => field.reach(rest) ?? []);
    if (found.length === 0) return undefined;
    return {
      node: found[0]?.node,
      nodes: found.some(({ nodes }) => nodes.length === 0) ? [] : found.flatMap(({ nodes }) => nodes),
      crossesList: found.some(({ crossesList }) => crossesList),
    };
  }

  #child(schema: z.$ZodType, path: string, slot: z.$ZodType | string = schema): SchemaNode {
    let child = this.#children.get(slot);
    if (!child) {
      child = new SchemaNode(schema, this.#listKeys, path);
      this.#children.set(slot, child);
    }
    return child;
  }
}

export interface Reached {
  /** As the first variant with the path declares it. */
  readonly node?: SchemaNode | undefined;
  /** One for each variant that has the path; none inside a value that the schema does not describe. */
  readonly nodes: readonly SchemaNode[];
  readonly crossesList: boolean;
}

/** The node of the single values at a path's end: the element, if it ends in a list. */
export function leafOf(node: SchemaNode | undefined): SchemaNode | undefined {
  return node?.element ? leafOf(node.element) : node;
}
