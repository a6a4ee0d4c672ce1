import * as z from 'zod/v4/core';
import { configError, refuseUnknownOptions } from '../../errors.js';
import { significand } from '../../value/numerals.js';
import { type Codec, chainable, codec } from './codec.js';
import { clockIn, formatTimestamp, parseTimestamp, wallTime } from './time.js';

const text = () => new z.$ZodString({ type: 'string' });
const number = () => new z.$ZodNumber({ type: 'number' });
const moment = () => new z.$ZodDate({ type: 'date' });
const quote = (input: string) => JSON.stringify(input.slice(0, 40));

/**
 * A timestamp in JSON, a Date in the entity. It reads ISO 8601 with any offset, a space for the T and up to nine
 * decimals. A time without a zone is refused, unless `zone` (such as `'UTC'` or `'Europe/Paris'`) says where it is;
 * times are then also written that way.
 */
export function date({ zone }: { readonly zone?: string } = {}): Codec<Date, string> {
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
export function epoch(unit: 's' | 'ms'): Codec<Date, number> {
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
export function day(): Codec<string, string> {
  const isDay = (input: string) =>
    /^\d{4}-\d\d-\d\d$/.test(input) && !Number.isNaN(wallTime(input.split('-').map(Number)));
  const json = text();
  Object.assign(json._zod.def, { builtIn: 'day' });
  return chainable<string, string>(json).refine(isDay, 'Expected a calendar day as YYYY-MM-DD');
}

/**
 * A numeric string in JSON, as servers send money; a number in the entity. Invalid if digits would be lost in reading.
 * With `places`, it is written with exactly that many decimals, rounded half away from zero.
 */
export function decimal(options: { readonly places?: number } = {}): Codec<number, string> {
  refuseUnknownOptions('codecs.decimal', options, ['places']);
  const { places } = options;
  if (places !== undefined && !(Number.isInteger(places) && places >= 0 && places <= 20))
    throw configError(`codecs.decimal: \`places\` is a whole number from 0 to 20, not ${places}.`);
  // Unlike `toFixed`, this rounds the digits that a number is written with, so 1.005 becomes 1.01.
  const digits = { minimumFractionDigits: places, maximumFractionDigits: places };
  const rounding =
    places === undefined ? undefined : new Intl.NumberFormat('en-US', { useGrouping: false, ...digits });
  return codec<number, string>(
    `decimal${places ?? ''}`,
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
      if (rounding) return rounding.format(value).replace(/^-(?=[0.]+$)/, '');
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
