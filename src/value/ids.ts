import type { Key } from './json.js';

/** A version 4 UUID. `crypto.randomUUID` is missing on plain-http addresses. */
export function uuid(): string {
  const hex = Array.from(crypto.getRandomValues(new Uint8Array(16)), (byte, index) => {
    const fixed = index === 6 ? (byte & 0x0f) | 0x40 : index === 8 ? (byte & 0x3f) | 0x80 : byte;
    return fixed.toString(16).padStart(2, '0');
  });
  return hex.join('').replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}

// Far from zero, so that a server's own small negative keys are never taken for provisional ones.
const PROVISIONAL_FROM = -(2 ** 52);

/** Random, so that keys made in other tabs or found in a backup do not collide. */
export function provisionalKey(type: 'string' | 'integer'): Key {
  if (type === 'string') return `tmp_${uuid()}`;
  const [high = 0, low = 0] = crypto.getRandomValues(new Uint32Array(2));
  return PROVISIONAL_FROM - (high >>> 12) * 2 ** 32 - low;
}

export function isProvisional(key: unknown): key is Key {
  if (typeof key === 'number') return key <= PROVISIONAL_FROM && Number.isSafeInteger(key);
  return typeof key === 'string' && /^tmp_[0-9a-f-]{36}$/.test(key);
}
