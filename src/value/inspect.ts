import type { Issue } from '../errors.js';
import { isPlain } from './json.js';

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

// The quick count is never low by more than this factor, so records far from the limit need no exact one.
const WORST_UNDERCOUNT = 16;

/** The first reason why a value cannot be stored as JSON and sent back unchanged, if there is one. */
export function findFlaw(record: unknown, limits: Limits): Flaw | undefined {
  const steps: (string | number)[] = [];
  let characters = 0;
  const flaw = (code: Flaw['code'], message: string): Flaw => ({
    code,
    message,
    path: steps.slice(0, 8).join('.'),
  });
  const tooLarge = () => ({
    ...flaw('limit', `Larger than limits.recordBytes (${limits.recordBytes})`),
    path: '',
  });

  function visit(value: unknown): Flaw | undefined {
    if (typeof value === 'string') characters += value.length + 2;
    else if (typeof value === 'number') {
      characters += 2;
      if (!Number.isFinite(value)) return flaw('invalid', `${value} is not a JSON value`);
      if (Math.abs(value) > Number.MAX_SAFE_INTEGER) {
        return flaw(
          'invalid',
          'An integer past 2^53 cannot be kept exactly; carry it as a string (see parseJson)',
        );
      }
    } else if (typeof value === 'boolean' || value === null) characters += 4;
    else if (Array.isArray(value) || isPlain(value)) {
      if (steps.length >= limits.depth)
        return flaw('limit', `Nested deeper than limits.depth (${limits.depth})`);
      for (const step of Array.isArray(value) ? value.keys() : Object.keys(value)) {
        characters += typeof step === 'string' ? step.length + 4 : 0;
        steps.push(step);
        const found = visit(Reflect.get(value, step));
        if (found) return found;
        steps.pop();
      }
      characters += 2;
    } else return flaw('invalid', `${describe(value)} is not a JSON value`);
    return characters > limits.recordBytes ? tooLarge() : undefined;
  }

  const found = visit(record);
  if (found || characters * WORST_UNDERCOUNT <= limits.recordBytes) return found;
  return new TextEncoder().encode(JSON.stringify(record)).length > limits.recordBytes
    ? tooLarge()
    : undefined;
}

export function describe(value: unknown): string {
  if (value === null || value === undefined) return String(value);
  return `A ${typeof value === 'object' ? (value.constructor?.name ?? 'object') : typeof value}`;
}
