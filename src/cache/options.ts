import { configError, refuseUnknownOptions } from '../errors.js';
import { specOf } from '../model/define-model.js';
import type { Models } from '../model/types/model.js';
import { linkOf } from '../query/relations.js';
import { Table } from '../store/table.js';
import { DEFAULT_LIMITS, type Limits } from '../value/inspect.js';
import type { CacheOptions } from './types.js';

const OPTIONS = ['name', 'models', 'remote', 'autoSync', 'settings', 'limits', 'onError'];
const DEFAULT_INTERVAL_MS = 30_000;
// A timer set for longer fires at once.
const MAX_INTERVAL_MS = 2 ** 31 - 1;

const isObject = (value: unknown): value is object =>
  typeof value === 'object' && value !== null && !Array.isArray(value);
const isPositive = (value: unknown) => typeof value === 'number' && value > 0;

/** Checks the options of `openCache` before anything is opened, and fills in their defaults. */
export function readOptions(options: CacheOptions<Models>) {
  if (!isObject(options)) throw configError('openCache needs options, such as { name, models }.');
  refuseUnknownOptions('openCache', options, OPTIONS);
  const { name, models, autoSync = true, limits = {}, onError = console.error } = options;
  if (typeof name !== 'string' || name === '')
    throw configError('openCache needs a `name` for the database.');
  if (typeof onError !== 'function') throw configError('openCache: `onError` must be a function.');
  return {
    name,
    tables: tablesOf(models, limitsOf(limits)),
    intervalMs: intervalOf(autoSync),
    autoSync: autoSync !== false,
    onError(error: unknown): void {
      try {
        onError(error instanceof Error ? error : new Error(String(error), { cause: error }));
      } catch (failure) {
        console.error(failure);
      }
    },
  };
}

function intervalOf(autoSync: boolean | { readonly intervalMs: number }): number {
  if (typeof autoSync === 'boolean') return DEFAULT_INTERVAL_MS;
  if (!isObject(autoSync)) throw configError('openCache: `autoSync` is true, false or { intervalMs }.');
  refuseUnknownOptions('openCache autoSync', autoSync, ['intervalMs']);
  if (!isPositive(autoSync.intervalMs))
    throw configError('openCache: autoSync.intervalMs must be a number above 0.');
  return Math.min(autoSync.intervalMs, MAX_INTERVAL_MS);
}

function limitsOf(given: Partial<Limits>): Limits {
  if (!isObject(given)) throw configError('openCache: `limits` must be an object.');
  refuseUnknownOptions('openCache limits', given, Object.keys(DEFAULT_LIMITS));
  const { recordBytes = DEFAULT_LIMITS.recordBytes, depth = DEFAULT_LIMITS.depth } = given;
  if (![recordBytes, depth].every(isPositive))
    throw configError('openCache: limits must be numbers above 0.');
  return { recordBytes, depth };
}

function tablesOf(models: Models, limits: Limits): Map<string, Table> {
  if (!isObject(models)) throw configError('openCache needs `models`, such as { orders: Order }.');
  const tables = new Map<string, Table>();
  for (const [name, model] of Object.entries(models)) {
    // A member called `then` would make the cache look like a promise.
    if (name.startsWith('$') || name === 'then')
      throw configError(`openCache: "${name}" cannot be a model's name, as "then" and $names are taken.`);
    tables.set(name, new Table(name, specOf(model, name), limits));
  }
  for (const table of tables.values())
    for (const relation of table.spec.layout.relations.keys()) linkOf(tables, table, relation);
  return tables;
}
