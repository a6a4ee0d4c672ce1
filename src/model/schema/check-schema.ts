import type * as z from 'zod/v4/core';
import { configError } from '../../errors.js';
import { digest } from '../../value/hash.js';
import { defOf, walkSchema } from './zod-defs.js';

const NOT_JSON = ['date', 'bigint', 'map', 'set', 'symbol', 'file', 'promise', 'function', 'nan'];

/** Refuses a schema whose values could not be written back as JSON. */
export function checkSchema(root: z.$ZodType, owner: string): void {
  const refuse = (path: string, fault: string, fix: string) => {
    throw configError(`${owner}: ${path ? `the field "${path}"` : 'the schema'} ${fault}. ${fix}.`);
  };
  walkSchema(root, (schema, path) => {
    if (defOf(schema).type !== 'transform') return true;
    return refuse(path, 'has a one-way transform or preprocess', 'Use z.codec, which can also write it back');
  });
  const checkJsonSide = (start: z.$ZodType, under: string) =>
    walkSchema(start, (schema, inner) => {
      const def = defOf(schema);
      const path = [under, inner].filter(Boolean).join('.');
      if (NOT_JSON.includes(def.type)) {
        refuse(
          path,
          `is a ${def.type}, which JSON cannot hold`,
          `Use ${def.type === 'date' ? 'codecs.date()' : 'z.codec'}`,
        );
      }
      if (def.in) checkJsonSide(def.in, path);
      return !def.in;
    });
  checkJsonSide(root, '');
}

/**
 * Changes when the schema does, so that stored records are checked and indexed again. The code of refinements
 * and codecs is left out, since every minified build would change it.
 */
export function fingerprint(root: z.$ZodType): string {
  const parts: unknown[] = [];
  const settings = (def: object) =>
    Object.entries(Object.getOwnPropertyDescriptors(def)).map(([name, { value, get }]) => {
      if (name === 'defaultValue') return steadyDefault(() => get?.call(def) ?? value);
      if (value instanceof RegExp || typeof value === 'bigint') return [name, String(value)];
      const plain =
        typeof value !== 'function' && (typeof value !== 'object' || name === 'entries' || name === 'values');
      return plain && !get ? [name, value] : undefined;
    });
  walkSchema(root, (schema, path) => {
    const def = defOf(schema);
    const checks = def.checks?.map((check) => settings(check._zod.def).filter(Boolean));
    parts.push(path, settings(def).filter(Boolean), Object.keys(def.shape ?? {}), checks);
    return true;
  });
  return digest(JSON.stringify(parts, (_, value) => (typeof value === 'bigint' ? String(value) : value)));
}

/** A default such as the time or a random id says nothing about the schema. */
function steadyDefault(make: () => unknown): unknown {
  const value = make();
  const timeLike =
    typeof value === 'number' ? value > 1e9 : typeof value === 'string' && /^\d{4}-/.test(value);
  return typeof value !== 'object' && !timeLike && value === make() ? [value] : undefined;
}
