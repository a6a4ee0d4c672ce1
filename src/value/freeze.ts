import { isPlain } from './json.js';

const guards = new Map<object, object>();
const ownedByApp = new WeakSet<object>();

// An instance may contain itself, so the search inside it needs an end.
const SHARED_PART_DEPTH = 4;

function refuse(): never {
  throw new TypeError('Entities are read-only. Change a copy from edit() or detach(), or call update().');
}

/** `Object.freeze` does not stop a Date, Map or Set from changing, so these get a prototype that does. */
function guardOf(prototype: object): object {
  let guard = guards.get(prototype);
  if (!guard) {
    const mutators = Object.getOwnPropertyNames(prototype).filter((name) =>
      /^(set|add|delete|clear|getOrInsert)/.test(name),
    );
    guard = Object.create(
      prototype,
      Object.fromEntries(mutators.map((name) => [name, { value: refuse }])),
    ) as object;
    guards.set(prototype, guard);
  }
  return guard;
}

/**
 * Takes two values that a codec made from the same JSON. An object that is in both belongs to the app, as a row of
 * its table of currencies does, and `freeze` will leave it alone.
 */
export function spareSharedParts(first: unknown, second: unknown, depth = 0): void {
  if (typeof first !== 'object' || typeof second !== 'object' || !first || !second) return;
  if (first === second) ownedByApp.add(first);
  else if (depth < SHARED_PART_DEPTH) {
    const others = partsOf(second);
    for (const [at, part] of partsOf(first).entries()) spareSharedParts(part, others[at], depth + 1);
  }
}

function partsOf(value: object): unknown[] {
  if (value instanceof Map || value instanceof Set) return [...value];
  return ArrayBuffer.isView(value) ? [] : Object.values(value);
}

/** Freezes a value and all that it holds, in place. */
export function freeze<T>(value: T): T {
  if (typeof value !== 'object' || value === null || ownedByApp.has(value)) return value;
  if (Array.isArray(value)) for (const element of value) freeze(element);
  else if (isPlain(value)) for (const name of Object.keys(value)) freeze(value[name]);
  else if (ArrayBuffer.isView(value) || Object.isFrozen(value)) return value;
  else freezeInstance(value);
  return Object.freeze(value);
}

function freezeInstance(instance: object): void {
  const prototype: object = Object.getPrototypeOf(instance);
  if (prototype === Date.prototype || prototype === Map.prototype || prototype === Set.prototype) {
    Object.setPrototypeOf(instance, guardOf(prototype));
  }
  Object.freeze(instance);
  if (instance instanceof Map || instance instanceof Set) for (const element of instance) freeze(element);
  // An instance's other instances may be shared with the whole program, as a date library's locale is.
  else for (const part of Object.values(instance)) if (isData(part)) freeze(part);
}

function isData(value: unknown): boolean {
  return Array.isArray(value) || isPlain(value) || [Date, Map, Set].some((kind) => value instanceof kind);
}
