import { isPlain } from './json.js';

/** A 64-bit digest for noticing change. Not cryptographic, and part of the stored format. */
export function digest(text: string): string {
  let low = 0x811c9dc5;
  let high = 0x9e3779b9;
  for (let index = 0; index < text.length; index++) {
    const unit = text.charCodeAt(index);
    low = Math.imul(low ^ unit, 0x01000193);
    high = Math.imul((high ^ unit) + (high >>> 15), 0x85ebca6b);
  }
  return `${(low >>> 0).toString(36)}.${(high >>> 0).toString(36)}`;
}

/** A digest of JSON that does not depend on the order of its fields. */
export function contentDigest(json: object): string {
  const sorted = (_: string, part: unknown) =>
    isPlain(part) ? Object.fromEntries(Object.entries(part).sort(([a], [b]) => (a < b ? -1 : 1))) : part;
  return digest(JSON.stringify(json, sorted));
}
