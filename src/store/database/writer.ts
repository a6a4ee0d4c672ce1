import type { DBCore } from 'dexie';
import { type RecordId, type Row, statusOf, workOf } from '../../record/row.js';
import { equal, type Key, own } from '../../value/json.js';
import { CommitLog } from '../commit-log.js';
import type { Commit, Source } from '../feed.js';
import { MARKS, marksOf } from '../indexes/marks.js';
import type { Table } from '../table.js';
import { command } from './fault.js';
import type { Head, Meta, MetaId, ModelHead } from './format.js';
import { after, Reader } from './reader.js';
import { rowKey } from './row-key.js';
import { toStored, withDerived } from './stored-row.js';

const POSITIONS_PER_TICK = 2 ** 20;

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
  /** Set by an upgrade. Every row that it writes is indexed afresh, and the notice does not list them. */
  isUpgrade = false;
  readonly #records = this.native.objectStore('records');
  readonly #meta = this.native.objectStore('meta');
  readonly #log = new CommitLog();
  readonly #settings: string[] = [];
  #changed = false;
  #outboxChanged = false;
  #positions = 0;

  constructor(core: DBCore, native: IDBTransaction, head: Head, tables: ReadonlyMap<string, Table>) {
    super(core, native);
    this.head = head;
    this.tick = head.tick + 1;
    this.tables = tables;
  }

  /** A new position at the end of the outbox. */
  nextPosition(): number {
    return this.tick + this.#positions++ / POSITIONS_PER_TICK;
  }

  /** Changes a model's part of the head. */
  noteOnModel(model: string, change: Partial<ModelHead>): void {
    Object.assign(own(this.head.models, model) ?? {}, change);
  }

  /** Replaces `before` with `row`, and gives the row as it is stored. */
  put(before: Row | undefined, row: Row): Row {
    const table = this.tables.get(row.id[0]);
    const stored = table
      ? this.#derive(table, before, row)
      : withDerived(row, { ix: marksOf(row, undefined) });
    this.#track(row.id, before, stored);
    command(() => this.#records.put(toStored(stored), rowKey(row.id)));
    return stored;
  }

  remove(row: Row): void {
    this.#track(row.id, row, undefined);
    command(() => this.#records.delete(rowKey(row.id)));
  }

  /** Makes the notice tell of one record that changed its key, rather than of two records. */
  noteKeyChange(model: string, from: Key, to: Key): void {
    this.#log.noteKeyChange(model, from, to);
  }

  putMeta<Kind extends keyof Meta>(id: MetaId<Kind>, value: Meta[Kind]): void {
    if (id[0] === 'setting') this.#settings.push(String(id[1]));
    command(() => this.#meta.put({ id, value }));
  }

  /** Removes everything whose id starts with `prefix`. */
  removeMeta(...prefix: MetaId<keyof Meta>): void {
    if (prefix[0] === 'setting') this.#settings.push(String(prefix[1]));
    command(() => this.#meta.delete(IDBKeyRange.bound(prefix, after(prefix))));
  }

  /** Makes this a commit that other tabs hear of, though no row changed. */
  announce(): void {
    this.#changed = true;
  }

  /** Stores the head and commits. Gives the notice, if there is anything to tell. */
  finish(source: Source): Commit | undefined {
    const { head, isUpgrade } = this;
    const hasNews = this.#changed || isUpgrade || this.#settings.length > 0;
    if (hasNews) head.tick = this.tick;
    if (this.#outboxChanged || isUpgrade) head.outboxVersion++;
    command(() => {
      this.#meta.put({ id: ['head'], value: head });
      this.native.commit?.();
    });
    if (!hasNews) return undefined;
    const { changes, statesChanged, queuedWork } = this.#log.summarise(this.tick);
    return {
      head,
      source,
      changes,
      statesChanged: statesChanged || isUpgrade,
      queuedWork,
      outbox: this.#outboxChanged && !isUpgrade ? this.#log.outboxChanges(this.tables) : undefined,
      settings: this.#settings,
      rereadAll: isUpgrade,
    };
  }

  #derive(table: Table, before: Row | undefined, row: Row): Row {
    const model = own(this.head.models, table.name);
    // Other code has indexed this model its own way. Both keep working, by scans, until the next open.
    if (model && model.signature !== table.signature) model.signature = '';
    const { json } = row;
    const same = before !== undefined && equal(before.json, json);
    const keysStillHold = same && !before.invalidLocal && !row.invalidLocal && !this.isUpgrade;
    const decoded = json && !keysStillHold ? table.decoded(json) : undefined;
    const ix = keysStillHold ? before.ix.filter(([id]) => id !== MARKS) : table.indexKeys(decoded?.value);
    const derived = withDerived(row, {
      rev: same ? before.rev : this.tick,
      invalidLocal: decoded?.issues,
      ix,
    });
    for (const mark of marksOf(derived, table.spec)) ix.push(mark);
    return derived;
  }

  #track(id: RecordId, before: Row | undefined, current: Row | undefined): void {
    const work = workOf(current);
    this.#changed = true;
    this.#outboxChanged ||= !!(work || workOf(before));
    if (!this.isUpgrade) this.#log.noteWrite(id, before, current);
    const model = own(this.head.models, id[0]);
    if (!model) return;
    const [was, is] = [statusOf(before), statusOf(current)];
    model.writtenAt = this.tick;
    model.pending += Number(is === 'pending') - Number(was === 'pending');
    model.problems += Number(is === 'problem') - Number(was === 'problem');
    for (const { kind, position } of work?.operations ?? [])
      model.lastQueued = { ...model.lastQueued, [kind]: Math.max(position, model.lastQueued?.[kind] ?? 0) };
  }
}
