import type { DBCore } from 'dexie';
import { equal, type Key, own } from '../../value/json.js';
import type { Commit, RowChange, Source } from '../feed.js';
import { MARKS, marksOf } from '../indexes/index-keys.js';
import type { Table } from '../table.js';
import { type Head, type Meta, type MetaId, type Row, statusOf, visibleJson } from './format.js';
import { after, Reader } from './reader.js';
import { rowKey } from './row-key.js';

interface Touched {
  readonly original: Row | undefined;
  current: Row | undefined;
  /** The key that this row took over in this transaction. */
  readonly previousKey?: Key;
}

/**
 * A write transaction. It derives all that follows from a row: its index keys, its revision, the counts in the
 * head and the notice. Every row must be read through it before it is written.
 */
export class Writer extends Reader {
  /** This transaction's own copy, stored with it. */
  readonly head: Head;
  /** The tick that this commit will have. */
  readonly tick: number;
  readonly tables: ReadonlyMap<string, Table>;
  sweeping = false;
  readonly #records = this.native.objectStore('records');
  readonly #touched = new Map<string, Map<Key, Touched>>();
  readonly #settings: string[] = [];
  #changed = false;
  #queued = 0;

  constructor(core: DBCore, native: IDBTransaction, head: Head, tables: ReadonlyMap<string, Table>) {
    super(core, native);
    this.head = head;
    this.tick = head.tick + 1;
    this.tables = tables;
  }

  /** A place at the end of the outbox. */
  nextInQueue(): number {
    return this.tick + this.#queued++ / 2 ** 20;
  }

  /** Replaces `before` with `row`, and gives the row as it is stored. */
  put(before: Row | undefined, row: Row): Row {
    const table = this.tables.get(row.id[0]);
    const stored = table ? this.#derive(table, before, row) : { ...row, ix: marksOf(row, undefined) };
    this.#track(row.id, before, stored);
    this.#records.put(withoutUndefined(stored), rowKey(row.id));
    return stored;
  }

  remove(row: Row): void {
    this.#track(row.id, row, undefined);
    this.#records.delete(rowKey(row.id));
  }

  /** Makes the notice tell of one record that changed its key, rather than of two. */
  noteMove(model: string, from: Key, to: Key): void {
    const rows = this.#touched.get(model);
    const touched = rows?.get(to);
    // Put last, so that moves are told in the order in which they were made.
    if (touched && rows?.delete(to)) rows.set(to, { ...touched, previousKey: from });
  }

  putMeta<Kind extends keyof Meta>(id: MetaId<Kind>, value: Meta[Kind]): void {
    if (id[0] === 'setting') this.#settings.push(String(id[1]));
    this.native.objectStore('meta').put({ id, value });
  }

  /** Removes everything whose id starts with `prefix`. */
  removeMeta(...prefix: MetaId<keyof Meta>): void {
    if (prefix[0] === 'setting') this.#settings.push(String(prefix[1]));
    this.native.objectStore('meta').delete(IDBKeyRange.bound(prefix, after(prefix)));
  }

  /** Makes this a commit that other tabs hear of, though no row changed. */
  announce(): void {
    this.#changed = true;
  }

  /** Stores the head and commits. Gives the notice, if there is anything to tell. */
  finish(source: Source): Commit | undefined {
    const news = this.#changed || this.sweeping || this.#settings.length > 0;
    if (news) this.head.tick = this.tick;
    this.native.objectStore('meta').put({ id: ['head'], value: this.head });
    this.native.commit?.();
    if (!news) return undefined;
    const changes: RowChange[] = [];
    let [statesChanged, queuedWork] = [this.sweeping, false];
    for (const [model, rows] of this.#touched) {
      const moved = new Set([...rows.values()].map(({ previousKey }) => previousKey));
      for (const [key, { original, current, previousKey }] of rows) {
        statesChanged ||= statusOf(original) !== statusOf(current) || statusOf(current) === 'problem';
        queuedWork ||=
          statusOf(current) === 'pending' &&
          (statusOf(original) !== 'pending' || current?.entry?.saved === this.tick);
        // A record that has moved away is told of under its new key, and another may have taken its place.
        const stayed = moved.has(key) ? undefined : original;
        const was = previousKey === undefined ? stayed : rows.get(previousKey)?.original;
        const [before, after] = [visibleJson(was), visibleJson(current)];
        const same = before && after ? was?.rev === current?.rev : before === after;
        if (same && previousKey === undefined) continue;
        changes.push({
          model,
          key,
          previousKey,
          displaced: previousKey === undefined ? undefined : visibleJson(stayed),
          before,
          beforeRev: was?.rev ?? 0,
          after,
          rev: current?.rev ?? 0,
        });
      }
    }
    return {
      head: this.head,
      source,
      changes,
      statesChanged,
      queuedWork,
      settings: this.#settings,
      sweeping: this.sweeping,
    };
  }

  #derive(table: Table, before: Row | undefined, row: Row): Row {
    const model = own(this.head.models, table.name);
    if (model && model.signature !== table.signature && model.signature !== '') {
      // Other code has indexed this model its own way. Both keep working, by scans, until the next open.
      model.signature = '';
    }
    const { json } = row;
    const same = before !== undefined && equal(before.json, json);
    const rev = same ? before.rev : this.tick;
    const reusable = same && !before.broken && !row.broken && !this.sweeping;
    const decoded = json && !reusable ? table.decoded(json) : undefined;
    const keys = decoded?.value
      ? table.indexKeys(decoded.value)
      : reusable
        ? before.ix.filter(([id]) => id !== MARKS)
        : [];
    const derived = { ...row, rev, broken: decoded?.issues, ix: keys };
    keys.push(...marksOf(derived, table.spec));
    return derived;
  }

  #track([model, key]: Row['id'], before: Row | undefined, current: Row | undefined): void {
    this.#changed = true;
    const counts = own(this.head.models, model);
    const [was, is] = [statusOf(before), statusOf(current)];
    if (counts) {
      counts.writtenAt = this.tick;
      counts.pending += Number(is === 'pending') - Number(was === 'pending');
      counts.problems += Number(is === 'problem') - Number(was === 'problem');
    }
    // A sweep may rewrite every row, and its notice does not list them.
    if (this.sweeping) return;
    const rows = this.#touched.get(model) ?? new Map<Key, Touched>();
    this.#touched.set(model, rows);
    const touched = rows.get(key);
    if (touched) touched.current = current;
    else rows.set(key, { original: before, current });
  }
}

/** IndexedDB would store the name of each undefined field in every row. */
function withoutUndefined(row: Row): object {
  const lean: Record<string, unknown> = {};
  let name: keyof Row;
  for (name in row) if (row[name] !== undefined) lean[name] = row[name];
  return lean;
}
