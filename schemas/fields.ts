import { codecs } from 'haversack';
import * as z from 'zod';

/** A record's key, or a reference to one. */
export const id = z.int().positive();

// PostgreSQL can store neither NUL nor half of a surrogate pair.
const isStorable = (value: string) => !value.includes('\0') && !/\p{Surrogate}/u.test(value);

/** Free text, which may be empty. */
export const text = (maxLength: number) =>
  z.string().max(maxLength).refine(isStorable, 'Remove the NUL or incomplete character');

/** Text that must be filled in. */
export const requiredText = (maxLength: number) => text(maxLength).regex(/\S/, 'Fill this in');

/** An amount of money: a string such as `"19.90"` in JSON, a number in the entity. */
export const money = codecs
  .decimal()
  .refine((amount) => amount >= 0 && amount < 1_000_000, 'Enter an amount from 0 to 999,999.99')
  .refine((amount) => Number(amount.toFixed(2)) === amount, 'Use at most two decimal places');

const YEAR_ERROR = 'Enter a year from 1900 to 2999';
const isPlausibleYear = (year: number) => year >= 1900 && year <= 2999;

/** A moment: an ISO 8601 string in JSON, a Date in the entity. */
export const moment = codecs.date().refine((date) => isPlausibleYear(date.getUTCFullYear()), YEAR_ERROR);

/** A calendar day, `YYYY-MM-DD`, which is the same in every time zone. */
export const day = codecs.day().refine((text) => isPlausibleYear(Number(text.slice(0, 4))), YEAR_ERROR);

/** What the server keeps on every record. A record with `deletedAt` is a tombstone. */
export const timestamps = {
  createdAt: codecs.date(),
  updatedAt: codecs.date(),
  deletedAt: codecs.date().nullable(),
};

/** The names of {@link timestamps}, for a model's `serverFields`. */
export const serverFields = ['createdAt', 'updatedAt', 'deletedAt'] as const;
