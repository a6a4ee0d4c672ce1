import { editableValue } from '../draft/origin.js';
import { invalidRecord } from '../errors.js';
import { captured } from '../model/codecs/capture.js';
import { orThrow } from '../model/spec.js';
import { checkSave } from '../store/save.js';
import type { Store } from '../store/store.js';
import type { Table } from '../store/table.js';
import { assign, type Fields, isPlain, type Key } from '../value/json.js';
import { type Steps, valueAt } from '../value/paths.js';
import { followRecord } from './observe.js';

type Recipe = (value: Fields) => void;

/** A bound object has no `close`, so its subscription ends when it is collected. */
let collected: FinalizationRegistry<() => void> | undefined;

/** The record as stored, with the assignments that are on their way to the disk laid over it. */
class Binding {
  readonly #store: Store;
  readonly #table: Table;
  readonly #key: Key;
  readonly #update: (recipe: Recipe) => Promise<unknown>;
  readonly #unsaved = new Set<Recipe>();
  stored: Fields | undefined;
  #shown: { over: Fields; value: Fields } | undefined;

  constructor(store: Store, table: Table, key: Key, update: (recipe: Recipe) => Promise<unknown>) {
    this.#store = store;
    this.#table = table;
    this.#key = key;
    this.#update = update;
  }

  get value(): Fields | undefined {
    const { stored } = this;
    if (!stored || this.#unsaved.size === 0) return stored;
    if (this.#shown?.over !== stored) this.#shown = { over: stored, value: this.#withUnsaved(stored) };
    return this.#shown.value;
  }

  assign(steps: Steps, field: string, replacement: unknown): void {
    const table = this.#table;
    const { spec } = table;
    try {
      const { value } = this;
      if (!value) throw table.notFound(this.#key);
      const path = [...steps, field];
      const [top = ''] = path;
      const refusal = () =>
        invalidRecord(table.name, this.#key, [
          { path: path.join('.'), message: 'Not a field that can be assigned' },
        ]);
      const declarations = spec.root.reach(path)?.nodes;
      if (!declarations || spec.layout.serverFields.includes(top)) throw refusal();
      const kept = captured(replacement, declarations);
      const recipe: Recipe = (target) => {
        const parent = valueAt(target, steps);
        if (!isPlain(parent)) throw refusal();
        assign(parent, field, captured(kept, declarations));
      };
      // Checked before it shows, so that a refused assignment is never read back.
      const before = spec.snapshot(value);
      checkSave(
        table,
        this.#key,
        before,
        orThrow(spec.edit(before, before, this.#edited(value, [recipe])), table.name, this.#key).json,
      );
      this.#unsaved.add(recipe);
      this.#shown = undefined;
      void this.#update(recipe)
        .catch(this.#store.onError)
        .finally(() => {
          this.#unsaved.delete(recipe);
          this.#shown = undefined;
        });
    } catch (error) {
      this.#store.onError(error);
    }
  }

  #withUnsaved(stored: Fields): Fields {
    const { spec } = this.#table;
    try {
      // Through its JSON, so that freezing it leaves the caller's own objects alone.
      return spec.seal(editableValue(this.#table, spec.snapshot(this.#edited(stored, this.#unsaved))));
    } catch {
      // The record has changed under an assignment, whose save will be refused for the same reason.
      return stored;
    }
  }

  #edited(entity: Fields, recipes: Iterable<Recipe>): Fields {
    const value = editableValue(this.#table, this.#table.spec.snapshot(entity));
    for (const recipe of recipes) recipe(value);
    return value;
  }
}

function proxyAt(binding: Binding, steps: Steps): Fields {
  const children = new Map<string, Fields>();
  const here = (): object => Object(valueAt(binding.value, steps));
  const read = (name: string | symbol): unknown => {
    const value: unknown = Reflect.get(here(), name);
    if (typeof name !== 'string' || !isPlain(value) || !Object.hasOwn(here(), name)) return value;
    const child = children.get(name) ?? proxyAt(binding, [...steps, name]);
    children.set(name, child);
    return child;
  };
  const write = (name: string | symbol, value: unknown) => {
    if (typeof name === 'string') binding.assign(steps, name, value);
    return typeof name === 'string';
  };
  return new Proxy<Fields>(
    {},
    {
      get: (_, name) => read(name),
      set: (_, name, value) => write(name, value),
      deleteProperty: (_, name) => write(name, undefined),
      has: (_, name) => name in here(),
      ownKeys: () => Object.keys(here()),
      getOwnPropertyDescriptor: (_, name) =>
        Object.hasOwn(here(), name)
          ? { value: read(name), writable: true, enumerable: true, configurable: true }
          : undefined,
    },
  );
}

/** `current` is the entity as just read. Once the record is deleted, every field reads as undefined. */
export function bindRecord(
  store: Store,
  table: Table,
  key: Key,
  current: Fields,
  update: (recipe: Recipe) => Promise<unknown>,
): Fields {
  const binding = new Binding(store, table, key, update);
  binding.stored = current;
  collected ??= new FinalizationRegistry((stop) => stop());
  collected.register(binding, followRecord(store, table, key, feeding(new WeakRef(binding))));
  return proxyAt(binding, []);
}

// A function of its own, so that the listener's closure does not hold the binding.
function feeding(binding: WeakRef<Binding>): (entity: Fields | undefined) => void {
  return (entity) => {
    const alive = binding.deref();
    if (alive) alive.stored = entity;
  };
}
