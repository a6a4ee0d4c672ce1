import { spareSharedParts } from './freeze.js';
import { assign, type Fields, isPlain } from './json.js';

export type Copier = (instance: object) => unknown;

const copiers = new WeakMap<object, Copier>();
/** By prototype. Null where two codecs make one class, since each may leave out what the other keeps. */
const classCopiers = new WeakMap<object, Copier | null>();

/** Private fields cannot be copied from outside, so an instance made by a codec is copied through that codec. */
export function copyWith(instance: object, copier: Copier): void {
  copiers.set(instance, copier);
  if (instance instanceof Map || instance instanceof Set) return;
  const prototype: object = Object.getPrototypeOf(instance);
  const known = classCopiers.get(prototype);
  classCopiers.set(prototype, known === undefined || known === copier ? copier : null);
}

/** An instance that no codec made, and that has only private fields, is copied through the codec of its class. */
function copierFor(instance: object): Copier | null | undefined {
  return (
    copiers.get(instance) ??
    (Object.keys(instance).length === 0 ? classCopiers.get(Object.getPrototypeOf(instance)) : undefined)
  );
}

/** A deep, mutable copy. */
export function copy(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) {
    const list: unknown[] = [];
    for (const element of value) list.push(copy(element));
    return list;
  }
  if (isPlain(value)) return copyFields(value, {});
  const copier = copierFor(value);
  const made = copier?.(value);
  if (copier && typeof made === 'object' && made !== null && made !== value) {
    copiers.set(made, copier);
    spareSharedParts(made, value);
    return made;
  }
  if (value instanceof Date) return new Date(value.getTime());
  if (value instanceof Map) return new Map([...value].map(([key, element]) => [copy(key), copy(element)]));
  if (value instanceof Set) return new Set([...value].map(copy));
  if (ArrayBuffer.isView(value) || value instanceof ArrayBuffer) return structuredClone(value);
  return copyFields({ ...value }, Object.create(Object.getPrototypeOf(value)));
}

function copyFields(source: Fields, target: Fields): Fields {
  for (const name of Object.keys(source)) {
    const field = source[name];
    const copied = typeof field === 'object' ? copy(field) : field;
    if (name === '__proto__') assign(target, name, copied);
    else target[name] = copied;
  }
  return target;
}
