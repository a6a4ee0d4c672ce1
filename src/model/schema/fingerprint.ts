import * as z from 'zod/v4/core';
import { digest } from '../../value/hash.js';
import { isPlain } from '../../value/json.js';
import { type Def, defOf, partsOf, walkSchema } from './zod-defs.js';

// Checks and defaults are described on their own, and a refinement's `params` only decorate its issue.
const NOT_SETTINGS = ['checks', 'defaultValue', 'params'];

/**
 * Changes when the schema does, so that stored records are checked and indexed again. The code of functions is
 * left out, since every minified build would change it, and so are values that come from the clock or from chance.
 */
export function fingerprint(root: z.$ZodType): string {
  const schemas = schemasIn(root);
  // A schema refers to its parts by number, which also describes one that is recursive or used at several paths.
  const numbers = new Map(schemas.map((schema, number) => [schema, number]));
  const described = schemas.map((schema) => {
    const def = defOf(schema);
    return [
      [def, ...checksOf(def)].map(settingsOf),
      allPartsOf(schema).map(([name, part]) => [name, numbers.get(part)]),
      spell(fixedDefault(def)),
    ];
  });
  return digest(JSON.stringify(described));
}

/**
 * Whether decoding may give a value that was made by a function or option which the fingerprint cannot see.
 * Zod's own `trim()` and `toLowerCase()` count, since they are `overwrite` functions like any other.
 */
export function runsAppCode(schema: z.$ZodType): boolean {
  return schemasIn(schema)
    .map(defOf)
    .some(
      (def) =>
        (def.transform && !def.builtIn) ||
        def.type === 'catch' ||
        checksOf(def).some(({ check }) => check === 'overwrite') ||
        !fixedDefault(def),
    );
}

function schemasIn(root: z.$ZodType): z.$ZodType[] {
  const schemas: z.$ZodType[] = [];
  walkSchema(root, (schema) => schemas.push(schema) > 0, allPartsOf);
  return schemas;
}

/** Adds the schemas that describe no value of their own: a record's keys, a template's pieces, a check's schemas. */
function allPartsOf(schema: z.$ZodType): ReturnType<typeof partsOf> {
  const def = defOf(schema);
  const inChecks = checksOf(def).flatMap((check) => [
    Reflect.get(check, 'schema'),
    ...Object.values(Reflect.get(check, 'shape') ?? {}),
  ]);
  const others = [def.keyType, ...(def.parts ?? []), ...inChecks].filter(
    (part) => part instanceof z.$ZodType,
  );
  return [...partsOf(schema), ...others.map((part): [undefined, z.$ZodType] => [undefined, part])];
}

function checksOf({ checks = [] }: Def): z.$ZodCheckDef[] {
  return checks.map((check) => check._zod.def);
}

function settingsOf(def: object): unknown[] {
  // Zod keeps caches under names with an underscore. Functions include messages, which change no value.
  return Object.keys(def)
    .filter((name) => !NOT_SETTINGS.includes(name) && !name.startsWith('_'))
    .map((name) => [name, Reflect.get(def, name)])
    .filter(([, value]) => value !== undefined && typeof value !== 'function')
    .map(spell);
}

/** JSON for a setting. Of a schema or other instance, only its presence shows. */
function spell(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(spell);
  if (isPlain(value)) return { fields: Object.entries(value).map(spell) };
  if (value instanceof Date) return isFixedTime(value) && value.getTime();
  return Object(value) !== value || value instanceof RegExp ? `${typeof value} ${String(value)}` : null;
}

/** A time in source code is a whole second or ends in .999, which one read from the clock hardly ever does. */
function isFixedTime(time: Date): boolean {
  return time.getUTCMilliseconds() % 999 === 0;
}

/** The default in a list, unless it may differ from run to run, as the time or a random id does. */
function fixedDefault(def: Def): [unknown] | undefined {
  const value = def.defaultValue;
  return isFixed(value, def.defaultValue) ? [value] : undefined;
}

/** Zod does not say whether a default is a constant or a function, so this compares two readings of it. */
function isFixed(first: unknown, second: unknown): boolean {
  if (Array.isArray(first) || isPlain(first)) {
    const [fields, others] = [Object.entries(first), Object.entries(second ?? {})];
    return (
      fields.length === others.length &&
      fields.every(([name, part], at) => name === others[at]?.[0] && isFixed(part, others[at][1]))
    );
  }
  if (first !== second) return false;
  if (first instanceof Date) return isFixedTime(first);
  // Two readings of the clock usually agree, so a number or text that looks like a time is not trusted.
  if (typeof first === 'number') return first <= 1e9;
  return typeof first === 'string' ? !/^\d{4}-/.test(first) : Object(first) !== first;
}
