import { editableValue, freshKey, withNewKey } from '../draft/origin.js';
import { runRecipe } from '../draft/recipe.js';
import { invalidRecord } from '../errors.js';
import { captured } from '../model/codecs/capture.js';
import { orThrow } from '../model/spec.js';
import { QueryBuilder } from '../query/builder.js';
import { everything } from '../query/request.js';
import { View } from '../query/view.js';
import type { Store } from '../store/store.js';
import type { Table } from '../store/table.js';
import { assign, type Fields, isKey, isPlain, type Key } from '../value/json.js';
import type { Workspace } from './workspace.js';

/** Throws for what could be no record's key, so that `'10248'` for `10248` is an error rather than a miss. */
export function checkKey({ name, spec }: Table, key: unknown): void {
  const { keyType } = spec.layout;
  if (keyType === 'string' ? typeof key === 'string' : isKey(key) && typeof key === 'number') return;
  const given = typeof key === 'string' ? JSON.stringify(key) : String(key);
  throw invalidRecord(name, undefined, [
    { path: spec.layout.key, message: `Keys are ${keyType}s here, and ${given} is not one` },
  ]);
}

/** The untyped implementation of `Records`, which documents it. */
export class RecordSet extends QueryBuilder {
  readonly #store: Store;
  readonly #table: Table;
  readonly #workspace: Workspace;

  constructor(store: Store, table: Table, workspace: Workspace) {
    super(store, everything(table), workspace.queryOverlay);
    this.#store = store;
    this.#table = table;
    this.#workspace = workspace;
  }

  async get(key: Key): Promise<Fields | undefined> {
    return this.#remembered(key) ?? (await this.#read([key]))[0];
  }

  async getMany(keys: readonly Key[]): Promise<(Fields | undefined)[]> {
    const remembered = keys.map((key) => this.#remembered(key));
    const missing = keys.filter((_, index) => !remembered[index]);
    const read = missing.length > 0 ? await this.#read(missing) : [];
    let next = 0;
    return remembered.map((entity) => entity ?? read[next++]);
  }

  create(input: unknown): Promise<Fields | undefined> {
    return this.#create(input);
  }

  async #create(input: unknown): Promise<Fields | undefined> {
    const table = this.#table;
    const { spec, name } = table;
    const given = isPlain(input) ? spec.keyOf(input) : undefined;
    const { json } = orThrow(spec.encode(withNewKey(table, input, freshKey(table))), name, given);
    // Encoding has checked the key.
    return this.#workspace.rewrite(table, spec.keyOf(json) as Key, true, () => json);
  }

  async update(asked: Key, change: unknown): Promise<Fields | undefined> {
    const table = this.#table;
    const { spec, name } = table;
    checkKey(table, asked);
    const recipe =
      typeof change === 'function' ? (value: Fields) => change(value) : this.#replacing(asked, change);
    return this.#workspace.rewrite(table, asked, false, (current, key, firstKey = asked) => {
      if (!current) throw table.notFound(key);
      const value = editableValue(table, current);
      const before = spec.snapshot(value);
      runRecipe(recipe, value);
      // A copy made before the server gave the key still carries the old one.
      if ([asked, firstKey].some((old) => old === spec.keyOf(value)))
        assign<unknown>(value, spec.layout.key, key);
      return orThrow(spec.edit(current, before, value), name, key).json;
    });
  }

  async delete(key: Key): Promise<void> {
    checkKey(this.#table, key);
    await this.#workspace.rewrite(this.#table, key, false, () => null);
  }

  async duplicate(key: Key, overrides: Fields = {}): Promise<Fields | undefined> {
    const { spec } = this.#table;
    const given = Object.entries(overrides).map(([name, part]) => [
      name,
      captured(part, spec.root.declarations(name)),
    ]);
    const source = await this.get(key);
    if (!source) throw this.#table.notFound(key);
    const value = { ...source };
    for (const name of [spec.layout.key, ...spec.layout.serverFields]) delete value[name];
    return this.#create({ ...value, ...Object.fromEntries(given) });
  }

  #remembered(key: Key): Fields | undefined {
    this.#store.assertOpen();
    checkKey(this.#table, key);
    return this.#workspace.overlay ? undefined : this.#table.entities.current(key);
  }

  #read(keys: readonly Key[]): Promise<(Fields | undefined)[]> {
    return this.#store.quickRead((reader, tick) =>
      new View(this.#store, reader, tick, this.#workspace.overlay).get(this.#table, keys),
    );
  }

  #replacing(key: Key, change: unknown): (value: Fields) => void {
    const { name, spec } = this.#table;
    const { computed, relations } = spec.layout;
    if (!isPlain(change))
      throw invalidRecord(name, key, [{ path: '', message: 'Expected an object of fields, or a function' }]);
    const fields = Object.keys(change).filter((field) => !computed.has(field) && !relations.has(field));
    const unknown = fields.filter((field) => !spec.root.field(field));
    if (unknown.length > 0)
      throw invalidRecord(
        name,
        key,
        unknown.map((path) => ({ path, message: 'No such top-level field' })),
      );
    const values = fields.map(
      (field) => [field, captured(change[field], spec.root.declarations(field))] as const,
    );
    return (value) => {
      for (const [field, replacement] of values) assign(value, field, replacement);
    };
  }
}
