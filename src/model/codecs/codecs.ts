import * as z from 'zod/v4/core';
import { configError } from '../../errors.js';
import { significand } from '../../value/numerals.js';
import { clockIn, formatTimestamp, parseTimestamp, wallTime } from './time.js';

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

function chainable<Out, In>(schema: z.$ZodType): Codec<Out, In> {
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
      const checks = [...(schema._zod.def.checks ?? []), z._refine(z.$ZodCustom, test, message)];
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
function codec<Out, In>(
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

const text = () => new z.$ZodString({ type: 'string' });
const number = () => new z.$ZodNumber({ type: 'number' });
const moment = () => new z.$ZodDate({ type: 'date' });
const quote = (input: string) => JSON.stringify(input.slice(0, 40));

/**
 * A timestamp in JSON, a Date in the entity. It reads ISO 8601 with any offset, a space for the T and up to nine
 * decimals. A time without a zone is refused, unless `zone` (such as `'UTC'` or `'Europe/Paris'`) says where it is;
 * times are then also written that way.
 */
function date({ zone }: { readonly zone?: string } = {}): Codec<Date, string> {
  try {
    if (zone !== undefined) clockIn(zone);
  } catch {
    throw configError(`codecs.date: "${zone}" is not a time zone. Use an IANA name, such as "Europe/Paris".`);
  }
  return codec<Date, string>(
    `date ${zone ?? ''}`,
    text(),
    moment(),
    (input, refuse) => {
      const instant = parseTimestamp(input, zone);
      if (instant === 'no-zone')
        return refuse(`${quote(input)} has no time zone; state one with codecs.date({ zone })`);
      return instant === 'malformed'
        ? refuse(`${quote(input)} is not an ISO 8601 date and time`)
        : new Date(instant);
    },
    (value) => formatTimestamp(value.getTime(), zone),
  );
}

/** Seconds or milliseconds since 1970 in JSON, a Date in the entity. Seconds are written whole. */
function epoch(unit: 's' | 'ms'): Codec<Date, number> {
  if (unit !== 's' && unit !== 'ms') throw configError(`codecs.epoch takes 's' or 'ms', not "${unit}".`);
  const scale = unit === 's' ? 1000 : 1;
  return codec<Date, number>(
    `epoch ${unit}`,
    number(),
    moment(),
    (input, refuse) => {
      const value = new Date(Math.round(input * scale));
      return Number.isNaN(value.getTime()) ? refuse(`${input} ${unit} is out of range for a date`) : value;
    },
    (value) => Math.floor(value.getTime() / scale),
  );
}

/** A calendar day, `YYYY-MM-DD`. It stays a string, because a Date would be another day in another zone. */
function day(): Codec<string, string> {
  const isDay = (input: string) =>
    /^\d{4}-\d\d-\d\d$/.test(input) && !Number.isNaN(wallTime(input.split('-').map(Number)));
  const json = text();
  Object.assign(json._zod.def, { builtIn: 'day' });
  return chainable<string, string>(json).refine(isDay, 'Expected a calendar day as YYYY-MM-DD');
}

/** A numeric string in JSON, as servers send money; a number in the entity. Invalid if digits would be lost. */
function decimal(): Codec<number, string> {
  return codec<number, string>(
    'decimal',
    text(),
    number(),
    (input, refuse) => {
      const value = Number(input);
      // A double keeps any 15 digits.
      if (input.length <= 15 && /^-?\d+(\.\d+)?$/.test(input)) return value + 0;
      const stated = significand(input);
      if (!stated) return refuse(`${quote(input)} is not a decimal number`);
      const exact = String(stated) === String(significand(String(value)));
      return exact ? value + 0 : refuse(`${quote(input)} has more digits than a number can hold`);
    },
    (value) => {
      // Servers refuse the exponent that String() gives very large and very small numbers.
      const [sign, digits, point] = significand(String(value)) ?? ['', '0', 1];
      if (point <= 0) return `${sign}0.${'0'.repeat(-point)}${digits}`;
      return (
        sign +
        (point >= digits.length
          ? digits.padEnd(point, '0')
          : `${digits.slice(0, point)}.${digits.slice(point)}`)
      );
    },
  );
}

/** Schemas for values that JSON spells one way and a program wants another. Any `z.codec` works as well. */
export const codecs = { date, epoch, day, decimal };
