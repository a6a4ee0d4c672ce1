import type * as z from 'zod/v4/core';
import { configError } from '../../errors.js';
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
