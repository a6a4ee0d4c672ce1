import { IDBFactory, IDBKeyRange } from 'fake-indexeddb';
import type { Data } from './server.js';

Object.assign(globalThis, { IDBKeyRange });

/** A device's databases, which outlast its processes. fake-indexeddb has no public way to do any of this. */
export class Disk {
  readonly #databases = new Map();

  /** The `indexedDB` of a new process. */
  mount() {
    return Object.assign(new IDBFactory(), { _databases: this.#databases });
  }

  /** Loses every connection, and rolls back what was not committed. Gives how many writes that undid. */
  unmount() {
    let undone = 0;
    for (const database of this.#databases.values()) {
      for (const { _state, _rollbackLog } of database.transactions) {
        if (_state === 'finished') continue;
        for (const undo of _rollbackLog.toReversed()) undo();
        undone += _rollbackLog.length;
      }
      Object.assign(database, { transactions: [], connections: [] });
    }
    return undone;
  }

  /** The outbox entries of a database that only the release has written to. */
  releaseOutbox(name: string): Data[] {
    const { records } = this.#databases.get(name).rawObjectStores.get('records');
    return [...records.values()].flatMap(({ value }) => value.entry ?? []);
  }
}
