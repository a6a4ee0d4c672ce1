import { alreadyExists } from '../draft/commit.js';
import type { Overlay } from '../query/view.js';
import type { Notice } from '../store/feed.js';
import { locate, mayBeReplaced, withCurrentKeys } from '../store/keys.js';
import { checkSave, saveRow } from '../store/save.js';
import { type Store, USER_COMMIT } from '../store/store.js';
import type { Table } from '../store/table.js';
import { inOrder } from '../value/in-order.js';
import type { Fields, JsonObject, Key } from '../value/json.js';
import type { Rewrite, Workspace } from './workspace.js';
import { WriteTracker } from './write-tracker.js';

/** Something that the transaction read has changed since. */
export class Overtaken extends Error {}

function mapFor<Value>(maps: Map<Table, Map<Key, Value>>, table: Table): Map<Key, Value> {
  const map = maps.get(table) ?? new Map<Key, Value>();
  maps.set(table, map);
  return map;
}

/**
 * Holds a transaction's writes in memory until its callback has returned. An IndexedDB transaction would commit
 * by itself, half done, as soon as the callback awaited a timer or a fetch.
 */
export class Staging implements Workspace, Overlay {
  readonly writes = new WriteTracker();
  readonly overlay = this;
  readonly queryOverlay: Overlay = {
    saw: (table, key, rev) => this.saw(table, key, rev),
    written: (table) => {
      this.#queried.add(table.name);
      return this.written(table);
    },
  };
  readonly #store: Store;
  readonly #written = new Map<Table, Map<Key, JsonObject | null>>();
  /** Every write in the order in which it was made, which is its order in the outbox. */
  readonly #saves: { readonly table: Table; readonly key: Key; readonly json: JsonObject | null }[] = [];
  readonly #read = new Map<Table, Map<Key, number>>();
  readonly #queried = new Set<string>();
  #queryOvertaken = false;
  readonly #inOrder = inOrder();

  constructor(store: Store) {
    this.#store = store;
  }

  written(table: Table): Map<Key, JsonObject | null> {
    return mapFor(this.#written, table);
  }

  saw(table: Table, key: Key, rev: number): void {
    const read = mapFor(this.#read, table);
    if (!read.has(key)) read.set(key, rev);
  }

  rewrite(table: Table, asked: Key, isNew: boolean, change: Rewrite): Promise<Fields | undefined> {
    // In the order asked, also when they are not awaited one by one.
    return this.#inOrder(() => this.#stage(table, asked, isNew, change));
  }

  async run<T>(work: (staging: Staging) => T | Promise<T>): Promise<T> {
    const stopListening = this.#store.feed.subscribe((notice) => this.#hear(notice));
    try {
      const result = await work(this);
      await this.writes.finish();
      await this.#commit();
      return result;
    } finally {
      this.writes.close();
      stopListening();
    }
  }

  /**
   * A save may add a record that a query would have found, and two clicks would then both create it. The server's
   * additions do not count, or nothing could commit during a long pull.
   */
  #hear({ source, changes, rereadAll }: Notice): void {
    this.#queryOvertaken ||= rereadAll
      ? this.#queried.size > 0
      : source !== 'remote' && changes.some(({ model }) => this.#queried.has(model));
    for (const { model, key, previousKey } of changes)
      if (previousKey !== undefined) this.#followKey(model, previousKey, key);
  }

  /** Queries ask by a record's present key, so the staged references have to use it too. */
  #followKey(model: string, from: Key, to: Key): void {
    for (const [{ spec }, written] of this.#written)
      for (const [key, json] of written) written.set(key, json && spec.repoint(json, model, from, to));
  }

  async #stage(table: Table, asked: Key, isNew: boolean, change: Rewrite): Promise<Fields | undefined> {
    const written = this.written(table);
    const { key, row } = written.has(asked)
      ? { key: asked, row: undefined }
      : await this.#store.quickRead(async (reader) =>
          isNew
            ? { key: asked, row: await reader.row(table.name, asked) }
            : locate(reader, table.name, asked),
        );
    if (!written.has(key)) this.saw(table, key, row?.rev ?? 0);
    const current = (written.has(key) ? written.get(key) : row?.json) ?? null;
    if (isNew && current) throw alreadyExists(table, key);
    const json = change(current, key, row?.stableKey);
    if (current || json) checkSave(table, key, current, json);
    written.set(key, json);
    const last = this.#saves.at(-1);
    if (last?.table === table && last.key === key) this.#saves.pop();
    this.#saves.push({ table, key, json });
    for (const { model, key: from } of table.spec.referencesIn(json)) {
      const target = this.#store.tables.get(model);
      // A record staged under a key has that key, whatever became of an earlier one.
      if (!target || !mayBeReplaced(target, from) || this.#written.get(target)?.get(from)) continue;
      const { key: to } = await this.#store.quickRead((reader) => locate(reader, model, from));
      if (to !== from) this.#followKey(model, from, to);
    }
    return table.peek(written.get(key) ?? null);
  }

  #commit(): Promise<void> {
    return this.#store.write(USER_COMMIT, async (writer) => {
      if (this.#queryOvertaken) throw new Overtaken();
      for (const [table, read] of this.#read) {
        const rows = await writer.rows(table.name, [...read.keys()]);
        if ([...read.values()].some((rev, index) => (rows[index]?.rev ?? 0) !== rev)) throw new Overtaken();
      }
      for (const { table, key, json } of this.#saves) {
        const resolved = json && (await withCurrentKeys(writer, writer.tables, table, json));
        await saveRow(writer, table, key, await writer.row(table.name, key), resolved);
      }
    });
  }
}
