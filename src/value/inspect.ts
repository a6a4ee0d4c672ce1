import type { Issue } from '../errors.js';
import { type Fields, isPlain } from './json.js';

/** Bounds on one record, so that a runaway reply or input is refused instead of stored. */
export interface Limits {
  /** The size of a record's JSON, in UTF-8 bytes. Default 4 MB. */
  readonly recordBytes: number;
  /** How deep objects and lists may nest. Default 64. */
  readonly depth: number;
}

export const DEFAULT_LIMITS: Limits = { recordBytes: 4 * 1024 * 1024, depth: 64 };

export interface Flaw extends Issue {
  readonly code: 'invalid' | 'limit';
}

// The size estimated while visiting is at most this many times too low, so only records near the limit are measured.
const WORST_UNDERCOUNT = 16;

/** The first reason why a value cannot be stored as JSON and sent back unchanged, if there is one. */
export function findFlaw(record: unknown, limits: Limits): Flaw | undefined {
  const steps: (string | number)[] = [];
  let characters = 0;
  const flaw = (code: Flaw['code'], message: string, depth: number): Flaw => ({
    code,
    message,
    path: steps.slice(0, Math.min(depth, 8)).join('.'),
  });
  const tooLarge = () => flaw('limit', `Larger than limits.recordBytes (${limits.recordBytes})`, 0);

  // Every pulled record passes here, and a loop for each kind of container is quicker than one for both.
  function visitParts(value: unknown[] | Fields, depth: number): Flaw | undefined {
    let found: Flaw | undefined;
    if (Array.isArray(value)) {
      for (let index = 0; index < value.length && !found; index++) {
        steps[depth] = index;
        found = visit(value[index], depth + 1);
      }
      return found;
    }
    for (const name of Object.keys(value)) {
      steps[depth] = name;
      characters += name.length + 4;
      found = visit(value[name], depth + 1);
      if (found) break;
    }
    return found;
  }

  function visit(value: unknown, depth: number): Flaw | undefined {
    if (typeof value === 'string') characters += value.length + 2;
    else if (typeof value === 'number') {
      characters += 2;
      if (!Number.isFinite(value)) return flaw('invalid', `${value} is not a JSON value`, depth);
      if (Math.abs(value) > Number.MAX_SAFE_INTEGER) {
        const message = 'An integer past 2^53 cannot be kept exactly; carry it as a string (see parseJson)';
        return flaw('invalid', message, depth);
      }
    } else if (typeof value === 'boolean' || value === null) characters += 4;
    else if (Array.isArray(value) || isPlain(value)) {
      if (depth >= limits.depth)
        return flaw('limit', `Nested deeper than limits.depth (${limits.depth})`, depth);
      const found = visitParts(value, depth);
      if (found) return found;
      characters += 2;
    } else return flaw('invalid', `${describe(value)} is not a JSON value`, depth);
    return characters > limits.recordBytes ? tooLarge() : undefined;
  }

  const found = visit(record, 0);
  if (found || characters * WORST_UNDERCOUNT <= limits.recordBytes) return found;
  return new TextEncoder().encode(JSON.stringify(record)).length > limits.recordBytes
    ? tooLarge()
    : undefined;
}

export function describe(value: unknown): string {
  if (value === null || value === undefined) return String(value);
  return `A ${typeof value === 'object' ? (value.constructor?.name ?? 'object') : typeof value}`;
}
