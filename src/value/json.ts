/** A value that JSON can hold. */
export type Json = null | boolean | number | string | Json[] | JsonObject;

/** A JSON object. */
export interface JsonObject {
  [field: string]: Json;
}

/** What identifies a record: a string or an integer. */
export type Key = string | number;

export type Fields = Record<string, unknown>;

export function isKey(value: unknown): value is Key {
  return typeof value === 'string' ? value !== '' : Number.isSafeInteger(value);
}

/** True for object literals of any realm, and false for arrays, dates and other instances. */
export function isPlain(value: Json | undefined): value is JsonObject;
export function isPlain(value: unknown): value is Fields;
export function isPlain(value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null || Object.getPrototypeOf(prototype) === null;
}

export function isContainer(value: Json | undefined): value is Json[] | JsonObject {
  return typeof value === 'object' && value !== null;
}

/** A list or an object with nothing in it. */
export function isEmpty(value: Json | undefined): boolean {
  return isContainer(value) && Object.keys(value).length === 0;
}

/** Reads a field without falling through to `constructor`, `__proto__` and their like. */
export function own<T>(object: Readonly<Record<string, T>>, field: string): T | undefined {
  return Object.hasOwn(object, field) ? object[field] : undefined;
}

/** Writes a field, treating `__proto__` as an ordinary name. Writing `undefined` removes the field. */
export function assign<T>(object: Record<string, T>, field: string, value: T | undefined): void {
  if (value === undefined) delete object[field];
  else if (field !== '__proto__') object[field] = value;
  else Object.defineProperty(object, field, { value, enumerable: true, writable: true, configurable: true });
}

export function fieldsOf(...objects: object[]): Set<string> {
  return new Set(objects.flatMap((object) => Object.keys(object)));
}

/** `target` with the named fields as they are in `source`, absent ones included. */
export function withFields(target: JsonObject, source: JsonObject, fields: Iterable<string>): JsonObject {
  let result = target;
  for (const field of fields) {
    const value = own(source, field);
    if (value === own(result, field)) continue;
    if (result === target) result = { ...target };
    assign(result, field, value);
  }
  return result;
}

export function omit(object: JsonObject, fields: Iterable<string>): JsonObject {
  return withFields(object, {}, fields);
}

export function equal(a: Json | undefined, b: Json | undefined): boolean {
  if (a === b) return true;
  if (typeof a !== 'object' || typeof b !== 'object' || a === null || b === null) return false;
  if (Array.isArray(a) || Array.isArray(b)) {
    return Array.isArray(a) && Array.isArray(b) && a.length === b.length && a.every((x, i) => equal(x, b[i]));
  }
  const fields = Object.keys(a);
  return fields.length === Object.keys(b).length && fields.every((field) => equal(a[field], own(b, field)));
}

export function changedFields(a: JsonObject, b: JsonObject): string[] {
  return [...fieldsOf(a, b)].filter((field) => !equal(own(a, field), own(b, field)));
}

export function joinPath(path: string, step: string | number): string {
  return path === '' ? String(step) : `${path}.${step}`;
}
