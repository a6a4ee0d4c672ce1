import { outboxEntryOf } from '../record/outbox-entry.js';
import { type RecordId, type Row, statusOf, visibleJson, workOf } from '../record/row.js';
import { lastOperation } from '../record/state.js';
import type { Key } from '../value/json.js';
import type { Commit, OutboxChange, RowChange } from './feed.js';
import type { Table } from './table.js';

interface Written {
  /** As the transaction found it. */
  readonly original: Row | undefined;
  current: Row | undefined;
  /** The key that this record had until this transaction. */
  readonly previousKey?: Key;
}

/** The rows that one transaction has written, and what its notice says about them. */
export class CommitLog {
  readonly #written = new Map<string, Map<Key, Written>>();

  noteWrite([model, key]: RecordId, before: Row | undefined, current: Row | undefined): void {
    const rows = this.#written.get(model) ?? new Map<Key, Written>();
    this.#written.set(model, rows);
    const written = rows.get(key);
    if (written) written.current = current;
    else rows.set(key, { original: before, current });
  }

  noteKeyChange(model: string, from: Key, to: Key): void {
    const rows = this.#written.get(model);
    const written = rows?.get(to);
    // Put last, so that key changes are told in the order in which they were made.
    if (written && rows?.delete(to)) rows.set(to, { ...written, previousKey: from });
  }

  summarise(tick: number): Pick<Commit, 'changes' | 'statesChanged' | 'queuedWork'> {
    const changes: RowChange[] = [];
    let [statesChanged, queuedWork] = [false, false];
    for (const [model, rows] of this.#written) {
      const vacated = new Set([...rows.values()].map(({ previousKey }) => previousKey));
      for (const [key, { original, current, previousKey }] of rows) {
        const [wasStatus, status, work] = [statusOf(original), statusOf(current), workOf(current)];
        statesChanged ||= wasStatus !== status || status === 'problem';
        queuedWork ||=
          status === 'pending' &&
          (wasStatus !== 'pending' || (!!work && lastOperation(work).savedAt >= tick));
        // A record that has left this key is told of under its new one, and another may have taken its place.
        const stayed = vacated.has(key) ? undefined : original;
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
    return { changes, statesChanged, queuedWork };
  }

  /** Undefined if work of a model outside `tables` has changed, since its entries cannot be made here. */
  outboxChanges(tables: ReadonlyMap<string, Table>): OutboxChange[] | undefined {
    const changes: OutboxChange[] = [];
    for (const [model, rows] of this.#written) {
      const spec = tables.get(model)?.spec;
      for (const [key, { original, current }] of rows) {
        if (!workOf(original) && !workOf(current)) continue;
        if (!spec) return undefined;
        changes.push({ model, key, entry: outboxEntryOf(spec, current) });
      }
    }
    return changes;
  }
}
