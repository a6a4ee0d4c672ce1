import type * as z from 'zod/v4/core';

/** The parts of Zod's definitions that we read, for every type of schema at once. */
export interface Def {
  readonly type: z.$ZodTypeDef['type'];
  readonly format?: string;
  readonly coerce?: boolean;
  readonly checks?: readonly z.$ZodCheck[];
  readonly innerType?: z.$ZodType;
  readonly shape?: Readonly<Record<string, z.$ZodType>>;
  readonly catchall?: z.$ZodType;
  readonly element?: z.$ZodType;
  readonly keyType?: z.$ZodType;
  readonly valueType?: z.$ZodType;
  readonly options?: readonly z.$ZodType[];
  readonly discriminator?: string;
  readonly items?: readonly z.$ZodType[];
  readonly rest?: z.$ZodType | null;
  readonly left?: z.$ZodType;
  readonly right?: z.$ZodType;
  readonly in?: z.$ZodType;
  readonly out?: z.$ZodType;
  /** The fixed and variable pieces of a template literal. */
  readonly parts?: readonly unknown[];
  /** Reading it runs the default's function, if it has one. */
  readonly defaultValue?: unknown;
  /** Ours, not Zod's: the name and options of a built-in codec. */
  readonly builtIn?: string;
  readonly transform?: (value: unknown, payload: object) => unknown;
  readonly reverseTransform?: (value: unknown, payload: object) => unknown;
}

export function defOf(schema: z.$ZodType): Def {
  return schema._zod.def;
}

/** The schema inside an optional, a default, a lazy and their like. */
export function innerOf(schema: z.$ZodType): z.$ZodType | undefined {
  // A lazy schema caches its target here, while its definition's getter would build a new one each time.
  return defOf(schema).type === 'lazy' ? (schema as z.$ZodLazy)._zod.innerType : defOf(schema).innerType;
}

/** The schemas directly inside one, each with its field name if it has one. */
export function partsOf(schema: z.$ZodType): [name: string | undefined, part: z.$ZodType][] {
  const def = defOf(schema);
  const { catchall, element, valueType, rest, left, right, out } = def;
  const parts = [innerOf(schema), catchall, element, valueType, rest, left, right, def.in, out];
  const unnamed = [...parts, ...(def.options ?? []), ...(def.items ?? [])].flatMap((part) =>
    part ? [part] : [],
  );
  return [
    ...Object.entries(def.shape ?? {}),
    ...unnamed.map((part): [undefined, z.$ZodType] => [undefined, part]),
  ];
}

// A function that calls itself in `z.lazy` makes a new schema at each level, so `seen` alone would not end the walk.
const MAX_DEPTH = 40;

/** Visits each schema inside `root` once. `visit` returns false to skip what a schema holds. */
export function walkSchema(
  root: z.$ZodType,
  visit: (schema: z.$ZodType, path: string) => boolean,
  partsIn = partsOf,
): void {
  const seen = new Set<z.$ZodType>();
  const getters = new Set<string>();
  const walk = (schema: z.$ZodType, path: string, depth: number) => {
    if (seen.has(schema) || depth > MAX_DEPTH) return;
    seen.add(schema);
    if (!visit(schema, path)) return;
    if (defOf(schema).type === 'lazy') {
      const source = String(Reflect.get(defOf(schema), 'getter'));
      if (depth > MAX_DEPTH / 4 && getters.has(source)) return;
      getters.add(source);
    }
    for (const [name, part] of partsIn(schema)) {
      walk(part, name === undefined ? path : path ? `${path}.${name}` : name, depth + 1);
    }
  };
  walk(root, '', 0);
}

export function holdsCodec(root: z.$ZodType): boolean {
  let found = false;
  walkSchema(root, (schema) => {
    found ||= defOf(schema).reverseTransform !== undefined;
    return !found;
  });
  return found;
}
