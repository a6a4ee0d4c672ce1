import { isEmpty, type Json } from './json.js';

// Whole numbers count as having two decimals too. Otherwise a price that stays at 20 would pass for a rounded 19.99.
const LEAST_DECIMALS = 2;
const TIMESTAMP = /^\d{4}-\d\d-\d\d[T ]\d/;

/**
 * Whether `stored` is what a server might make of the single value `sent` without ignoring it. It may trim text or
 * give it one case, round a number, drop a time's fraction of a second, and leave out what is empty.
 * `isCoded` if text may stand for a number, as with a decimal.
 */
export function isTidied(stored: Json | undefined, sent: Json | undefined, isCoded: boolean): boolean {
  if (isBlank(stored)) return isBlank(sent) || (stored === undefined && !sent);
  if (typeof stored !== typeof sent) return false;
  if ((typeof sent === 'number' || isCoded) && isRounded(Number(stored), Number(sent))) return true;
  if (typeof stored !== 'string' || typeof sent !== 'string') return false;
  if (TIMESTAMP.test(sent) && Math.abs(Date.parse(stored) - Date.parse(sent)) < 1000) return true;
  const text = squeezed(sent);
  return [text, text.toLowerCase(), text.toUpperCase()].includes(squeezed(stored));
}

export function isBlank(value: Json | undefined): boolean {
  return value == null || isEmpty(value) || (typeof value === 'string' && value.trim() === '');
}

function isRounded(stored: number, sent: number): boolean {
  const decimals = Math.max(LEAST_DECIMALS, String(stored).split('.')[1]?.length ?? 0);
  // A little under one unit of the last place, since a float's 10.01 - 10 is less than 0.01.
  return Math.abs(stored - sent) < 0.999 / 10 ** decimals;
}

function squeezed(text: string): string {
  return text.normalize().replace(/\s+/g, ' ').trim();
}
