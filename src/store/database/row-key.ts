import type { SortKey } from '../../record/row.js';
import { digest } from '../../value/hash.js';

// A row's primary key is short text that sorts as `[model, key]` would within its model. IndexedDB writes that key
// again with every index entry, so its length and kind decide much of a write's cost. It is part of the stored format.

/** An index key or a row's `id`, or a place between two: an empty list sorts after every number and string. */
export type Bound = readonly (SortKey | readonly never[])[];

const [NUMBER, TEXT, LAST] = ['#', '$', '~'];
const TAG_LENGTH = 2;
const SIGN = 1 << 31;

const tags = new Map<string, string>();
const bits = new DataView(new ArrayBuffer(8));

/** Thirty bits of the name's digest, as two characters that are neither controls nor surrogates. */
export function modelTag(model: string): string {
  let tag = tags.get(model);
  if (tag === undefined) {
    const units = digest(model).split('.');
    tag = String.fromCharCode(...units.map((unit) => 0x100 + (Number.parseInt(unit, 36) >>> 17)));
    tags.set(model, tag);
  }
  return tag;
}

export function rowKey([model, key, past]: Bound): string {
  const tag = modelTag(String(model));
  if (key === undefined) return tag;
  if (typeof key === 'object') return tag + LAST;
  const text = typeof key === 'string' ? tag + TEXT + key : tag + NUMBER + numberText(key);
  // No text sorts between a key and that key with a NUL added.
  return past === undefined ? text : `${text}\0`;
}

/** The record's key in a primary key. */
export function keyIn(text: string): SortKey {
  const key = text.slice(TAG_LENGTH + 1);
  return text[TAG_LENGTH] === TEXT ? key : numberFrom(key);
}

/** A double's bits sort as its value does once the sign is flipped, and for a negative one all the others too. */
function numberText(value: number): string {
  // Adding zero turns -0 into 0.
  bits.setFloat64(0, value + 0);
  const flip = value < 0 ? -1 : 0;
  const hex = (word: number) => (word >>> 0).toString(16).padStart(8, '0');
  return (hex(bits.getInt32(0) ^ (flip | SIGN)) + hex(bits.getInt32(4) ^ flip)).replace(/0+$/, '');
}

function numberFrom(text: string): number {
  const word = (at: number) => Number.parseInt(text.slice(at, at + 8).padEnd(8, '0'), 16);
  const flip = word(0) & SIGN ? 0 : -1;
  bits.setInt32(0, word(0) ^ (flip | SIGN));
  bits.setInt32(4, word(8) ^ flip);
  return bits.getFloat64(0);
}
