import { IDBFactory, IDBKeyRange } from 'fake-indexeddb';
import { openCache, rest } from 'haversack';
import { dropTasksOf, now, type Owner, runAs } from './loop.js';
import { models } from './models.js';
import { fetchFor } from './network.js';
import { restOptionsOf } from './scenario.js';
import type { Data } from './server.js';
import type { World } from './world.js';

Object.assign(globalThis, { IDBKeyRange });

/** One client: a disk that lasts, and a process that may not. */
export class Device {
  readonly name: string;
  readonly crashes: number[] = [];
  /** The process that is running now. */
  owner: Owner;
  db: Data;
  offline = false;
  validToken = 0;
  /** The change that the user's last write made. */
  lastChange: { before?: Data; after?: Data } | undefined;
  onCrash = () => {};
  readonly #world: World;
  readonly #disk = new Map();
  readonly #clockSkewMs: number;
  #token = 0;
  #tasksToLive = Infinity;

  constructor(world: World, name: string) {
    this.#world = world;
    this.name = name;
    this.#clockSkewMs = world.random.pick([0, 0, -86_400_000, 86_400_000]);
    this.#boot();
  }

  run<T>(work: () => Promise<T>) {
    return runAs(this.owner, work);
  }

  async open(autoSync: boolean) {
    const world = this.#world;
    const remote = rest({
      ...restOptionsOf(world.scenario),
      fetch: fetchFor(world, this),
      headers: () => ({ authorization: `Bearer ${this.#token}` }),
      onUnauthorized: world.random.chance(0.5) ? () => this.signIn() : undefined,
    });
    this.db = await openCache({
      name: this.name,
      models,
      remote,
      autoSync: autoSync && { intervalMs: 3000 },
      onError: world.fail,
    });
    this.db.$subscribe((change) => {
      if (change.after) world.ledger.noteKey(change.model, change.after);
      if (change.source === 'local') this.lastChange = change;
      world.log(
        () => `  ${this.name} shows (${change.source}) ${change.key}: ${JSON.stringify(change.after)}`,
      );
    });
  }

  signIn() {
    this.#token = this.validToken;
  }

  /** A task is one step of a transaction, one timer or one reply, so the crash can fall anywhere. */
  crashAfter(tasks: number) {
    this.#tasksToLive = tasks;
  }

  #boot() {
    const indexedDB = Object.assign(new IDBFactory(), { _databases: this.#disk });
    const afterTask = () => this.owner === owner && this.#tasksToLive-- <= 0 && this.#crash();
    const owner: Owner = { clockSkewMs: this.#clockSkewMs, indexedDB, afterTask };
    this.owner = owner;
  }

  /** No code of the process runs again, not even a `finally`, and what it had not committed is rolled back. */
  #crash() {
    this.#world.log(() => `${this.name} CRASHES`);
    this.#world.count('crash');
    this.crashes.push(now);
    this.#tasksToLive = Infinity;
    dropTasksOf(this.owner);
    // fake-indexeddb has no public way to lose a connection.
    for (const database of this.#disk.values()) {
      for (const { _state, _rollbackLog } of database.transactions)
        if (_state !== 'finished') for (const undo of _rollbackLog.toReversed()) undo();
      Object.assign(database, { transactions: [], connections: [] });
    }
    this.#boot();
    this.onCrash();
  }
}
