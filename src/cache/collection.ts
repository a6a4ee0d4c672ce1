import { openDraft } from '../draft/draft.js';
import { newOrigin, originOf } from '../draft/origin.js';
import type { DraftOptions } from '../draft/types.js';
import { configError, HaversackError, refuseUnknownOptions } from '../errors.js';
import { linkOf, withRelations } from '../query/relations.js';
import { inView } from '../query/view.js';
import { statusOf, workOf } from '../record/row.js';
import type { StoredDraft } from '../store/database/format.js';
import type { Reader } from '../store/database/reader.js';
import { locate } from '../store/keys.js';
import type { Store } from '../store/store.js';
import type { Table } from '../store/table.js';
import type { Context } from '../sync/context.js';
import { ingest, refresh } from '../sync/pull/intake.js';
import type { Fields, Key } from '../value/json.js';
import { bindRecord } from './bind.js';
import { watchPath } from './observe.js';
import { checkKey, RecordSet } from './records.js';
import type { RecordState } from './types.js';
import { directWorkspace } from './workspace.js';

function draftName(method: string, options: DraftOptions): string | undefined {
  refuseUnknownOptions(`${method}()`, options, ['persist']);
  const { persist } = options;
  if (persist === undefined || (typeof persist === 'string' && persist !== '')) return persist;
  throw configError('`persist` is a name for the draft, such as "checkout".');
}

/** The untyped implementation of `Collection`, which documents it. */
export class ModelCollection extends RecordSet {
  readonly #context: Context;
  readonly #store: Store;
  readonly #table: Table;
  readonly #related = new WeakMap<Fields, Map<string, { changes: number; value: unknown }>>();

  constructor(context: Context, table: Table) {
    super(context.store, table, directWorkspace(context.store));
    this.#context = context;
    this.#store = context.store;
    this.#table = table;
  }

  async edit(asked: Key, options: DraftOptions = {}) {
    const [store, table] = [this.#store, this.#table];
    const persist = draftName('edit', options);
    checkKey(table, asked);
    return store.quickRead(async (reader) => {
      const { key, row } = await locate(reader, table.name, asked);
      const stored = await this.#storedDraft(reader, persist);
      if (stored) {
        const same = stored.key !== null && (await locate(reader, table.name, stored.key)).key === key;
        return this.#resume(stored, same);
      }
      if (!row?.json) throw table.notFound(key);
      return openDraft(store, table, originOf(table, key, row.json), persist);
    });
  }

  async draft(initial: unknown = {}, options: DraftOptions = {}) {
    const persist = draftName('draft', options);
    const origin = newOrigin(this.#table, initial);
    const stored = await this.#store.quickRead((reader) => this.#storedDraft(reader, persist));
    return stored
      ? this.#resume(stored, stored.base === null || !!stored.startedNew)
      : openDraft(this.#store, this.#table, origin, persist);
  }

  async drafts() {
    const stored = await this.#store.quickRead((reader) => reader.metas('draft', this.#table.name));
    return stored.map(({ value }) => this.#resume(value, true));
  }

  async bind(key: Key): Promise<Fields> {
    const current = await this.get(key);
    if (!current) throw this.#table.notFound(key);
    return bindRecord(this.#store, this.#table, key, current, (recipe) => this.update(key, recipe));
  }

  watch(key: Key, path: string, listener: (now: unknown, before: unknown) => void): () => void {
    checkKey(this.#table, key);
    return watchPath(this.#store, this.#table, key, path, listener);
  }

  async related(entity: Fields, name: string): Promise<unknown> {
    const [store, table] = [this.#store, this.#table];
    const { changes } = linkOf(store.tables, table, name).target.entities;
    store.assertOpen();
    checkKey(table, table.spec.keyOf(entity ?? {}));
    const known = this.#related.get(entity) ?? new Map();
    if (known.get(name)?.changes === changes) return known.get(name).value;
    const [[row]] = await inView(store, undefined, (view) => withRelations(view, table, [entity], [name]));
    // A draft's value may be pointed elsewhere at any time.
    if (Object.isFrozen(entity)) this.#related.set(entity, known.set(name, { changes, value: row?.[name] }));
    return row?.[name];
  }

  ingest(json: unknown): Promise<void> {
    return ingest(this.#context, this.#table, json);
  }

  async refresh(key: Key): Promise<Fields | undefined> {
    checkKey(this.#table, key);
    return this.#store.entity(this.#table, ...(await refresh(this.#context, this.#table, key)));
  }

  async stateOf(asked: Key): Promise<RecordState | undefined> {
    checkKey(this.#table, asked);
    const { key, row } = await this.#store.quickRead((reader) => locate(reader, this.#table.name, asked));
    return row && (row.json || workOf(row) || row.invalidRemote)
      ? { status: statusOf(row), stableKey: row.stableKey ?? key }
      : undefined;
  }

  async #storedDraft(reader: Reader, name: string | undefined): Promise<StoredDraft | undefined> {
    return name === undefined ? undefined : reader.meta('draft', this.#table.name, name);
  }

  #resume({ model, name, value, ...origin }: StoredDraft, fits: boolean) {
    if (fits) return openDraft(this.#store, this.#table, origin, name, value);
    const message = `The draft "${name}" of ${model} holds unsaved work on another record. Use another name, or discard it; see drafts().`;
    throw new HaversackError('conflict', message, { model });
  }
}
