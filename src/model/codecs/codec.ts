import * as z from 'zod/v4/core';

/** A schema that fits into Zod and zod/mini alike, and so has only the few methods that a field usually needs. */
export interface Codec<Out, In> extends z.$ZodType<Out, In> {
  /** Decodes JSON, or throws Zod's error. */
  parse(json: unknown): Out;
  /** Decodes JSON without throwing. */
  safeParse(json: unknown): z.util.SafeParseResult<Out>;
  /** `parse`, with a typed argument. */
  decode(json: In): Out;
  /** Gives a value's JSON, or throws Zod's error. */
  encode(value: Out): In;
  /** Also accepts a missing value. */
  optional(): z.$ZodOptional<this> & Wrapped<Out | undefined, In | undefined>;
  /** Also accepts null. */
  nullable(): Codec<Out | null, In | null>;
  /** Also accepts null or a missing value. */
  nullish(): z.$ZodOptional<Codec<Out | null, In | null>> &
    Wrapped<Out | null | undefined, In | null | undefined>;
  /** The decoded value, or a function that makes it, for when the field is missing. */
  default(value: Out | (() => Out)): z.$ZodDefault<this>;
  /** Adds a test of the decoded value. */
  refine(test: (value: Out) => boolean, message?: string): this;
}

type Wrapped<Out, In> = Pick<Codec<Out, In>, 'default'>;

export function chainable<Out, In>(schema: z.$ZodType): Codec<Out, In> {
  const optional = (innerType: z.$ZodType) => chainable(new z.$ZodOptional({ type: 'optional', innerType }));
  const nullable = () => chainable(new z.$ZodNullable({ type: 'nullable', innerType: schema }));
  const parse = (json: unknown) => z.parse(schema, json);
  const methods = {
    parse,
    safeParse: (json: unknown) => z.safeParse(schema, json),
    decode: parse,
    encode: (value: unknown) => z.encode(schema, value),
    optional: () => optional(schema),
    nullable,
    nullish: () => optional(nullable()),
    default: (value: unknown) =>
      new z.$ZodDefault({
        type: 'default',
        innerType: schema,
        get defaultValue() {
          return typeof value === 'function' ? value() : value;
        },
      }),
    refine(test: (value: unknown) => boolean, message?: string) {
      const check = new z.$ZodCheck({ check: 'custom' });
      check._zod.check = ({ value: input, issues }) => {
        if (!test(input)) issues.push({ code: 'custom', message, input, continue: true });
      };
      const checks = [...(schema._zod.def.checks ?? []), check];
      return chainable(z.clone(schema, z.util.mergeDefs(schema._zod.def, { checks })));
    },
  };
  // The methods build the schemas that the interface states; Zod's constructors do not carry the types through.
  return Object.assign(schema, methods) as unknown as Codec<Out, In>;
}

/**
 * `builtIn` is the codec's name and options, for the schema's fingerprint, which cannot see into functions.
 * `decode` calls `refuse` with the reason, for JSON that it cannot take.
 */
export function codec<Out, In>(
  builtIn: string,
  json: z.$ZodType<In>,
  decoded: z.$ZodType<Out>,
  decode: (input: In, refuse: (message: string) => never) => Out,
  encode: (value: Out) => In,
): Codec<Out, In> {
  const transform = (input: In, payload: z.ParsePayload) =>
    decode(input, (message) => {
      payload.issues.push({ code: 'custom', message, input });
      return z.NEVER;
    });
  // The constructor's type takes functions of unknown values.
  const def = { type: 'pipe', in: json, out: decoded, transform, reverseTransform: encode } as z.$ZodCodecDef;
  return chainable(new z.$ZodCodec(Object.assign(def, { builtIn })));
}
