import { configError, HaversackError } from '../errors.js';
import { type RecordId, type Row, visibleJson } from '../record/row.js';
import { uuid } from '../value/ids.js';
import { type Fields, type Key, own } from '../value/json.js';
import { Database, outdated } from './database/database.js';
import { emptyHead, FORMAT, type Head } from './database/format.js';
import { GroupCommit } from './database/group-commit.js';
import { Reader } from './database/reader.js';
import { withDerived } from './database/stored-row.js';
import { Writer } from './database/writer.js';
import { Feed, type Notice, type Source } from './feed.js';
import type { Table } from './table.js';
import { needsUpgrade, upgrade } from './upgrade/upgrade.js';
import { warnOnce } from './warnings.js';

export interface WriteOptions {
  readonly source: Source;
  /** Waits for the disk. A user's work needs that; what the server can tell us again does not. */
  readonly durable: boolean;
  /** A row to read along with the head and hand to the work, which spares a round trip. */
  readonly first?: RecordId;
}

export const USER_COMMIT: WriteOptions = { source: 'local', durable: true };
export const SYNC_COMMIT: WriteOptions = { source: 'remote', durable: false };

/** The database is not the one that was opened: the browser has cleared it. */
class Replaced extends Error {}

/** One tab's access to a database: transactions, guarded against newer code, and the notices of their commits. */
export class Store {
  readonly name: string;
  readonly tables: ReadonlyMap<string, Table>;
  readonly feed: Feed;
  readonly onError: (error: unknown) => void;
  /** Of the remote, if there is one. Each write notes it in the head. */
  baseUrl: string | undefined;
  readonly #database: Database;
  readonly #ending = new AbortController();
  readonly #invalid = new Map<Table, Set<Key>>();
  readonly #group = new GroupCommit((work) => this.write(SYNC_COMMIT, work));
  #databaseId = '';
  #refusesWrites = false;

  private constructor(name: string, tables: ReadonlyMap<string, Table>, onError: (error: unknown) => void) {
    this.name = name;
    this.tables = tables;
    this.onError = onError;
    this.feed = new Feed(name, emptyHead(''), onError);
    this.feed.subscribe((notice) => this.#follow(notice));
    this.#database = new Database(
      name,
      (reason) => {
        this.feed.close();
        this.#ending.abort(reason);
      },
      // The browser may have cleared the site's data, and a read finds that out.
      () => this.read(async () => {}).catch((error) => this.ending.aborted || onError(error)),
    );
  }

  static async open(
    name: string,
    tables: ReadonlyMap<string, Table>,
    onError: (error: unknown) => void,
  ): Promise<Store> {
    const store = new Store(name, tables, onError);
    try {
      await store.#prepare();
      return store;
    } catch (error) {
      store.close();
      throw error;
    }
  }

  /** Aborts, with the reason, when the store is closed, deleted or outdated. */
  get ending(): AbortSignal {
    return this.#ending.signal;
  }

  table(name: string): Table {
    const table = this.tables.get(name);
    if (!table) throw configError(`There is no model "${name}" in this cache.`);
    return table;
  }

  warn(message: string): void {
    warnOnce(this.tables, message);
  }

  assertOpen(): void {
    if (this.#database.ended) throw this.#database.ended;
  }

  /** Like `read`, but spares reading the head. What it reads is at least as new as `tick`, that of the last notice. */
  quickRead<T>(work: (reader: Reader, tick: number) => Promise<T>): Promise<T> {
    const { tick } = this.feed.head;
    return this.#database.transact('read', (core, native) => work(new Reader(core, native), tick));
  }

  /** Reads one consistent state, and tells its head. */
  read<T>(work: (reader: Reader) => Promise<T>): Promise<[T, Head]> {
    return this.#retryIfReplaced(() =>
      this.#database.transact('read', async (core, native) => {
        const reader = new Reader(core, native);
        const [head, result] = await Promise.all([reader.meta('head'), work(reader)]);
        return [result, this.#checkHead(head)];
      }),
    );
  }

  /** Resolves after the commit, when this tab's subscribers have been told. `work` may run twice. */
  async write<T>(
    { source, durable, first }: WriteOptions,
    work: (writer: Writer, first: Row | undefined) => Promise<T> | T,
  ): Promise<T> {
    const [result, publish] = await this.#retryIfReplaced(() =>
      this.#database.transact(durable ? 'durable-write' : 'write', async (core, native) => {
        const reader = new Reader(core, native);
        const [found, row] = await Promise.all([reader.meta('head'), first && reader.row(...first)]);
        const head = this.#checkHead(found);
        if (this.#refusesWrites) throw this.#closed();
        const writer = new Writer(core, native, structuredClone(head), this.tables);
        writer.head.baseUrl = this.baseUrl ?? head.baseUrl;
        return [await work(writer, row), this.feed.prepare(writer.finish(source))] as const;
      }),
    );
    publish();
    return result;
  }

  /** Like `write`, but the writes asked for while one is under way share the next commit, and its tick. */
  writeInGroup<T>(work: (writer: Writer) => Promise<T> | T): Promise<T> {
    return this.#group.add(work);
  }

  /** A row's value, frozen. A row that fails a refinement added since it was stored becomes an 'invalid' problem. */
  peek(table: Table, row: Row | undefined): Fields | undefined {
    const json = visibleJson(row);
    const value = table.peek(json);
    if (row && json && !value && table.indexed) this.#markInvalid(table, row.id[1]);
    return value;
  }

  /** The entity of a row that was the latest at `tick`. */
  entity(table: Table, row: Row | undefined, tick: number): Fields | undefined {
    if (!row || !visibleJson(row)) return undefined;
    return table.entities.identify(row.id[1], row.rev, tick, () => this.peek(table, row));
  }

  close(): void {
    this.#database.end(this.#closed());
  }

  /** If `check` passes, refuses every later write, so that none is confirmed and then deleted with the database. */
  refuseWrites(check: (reader: Reader) => Promise<void>): Promise<void> {
    return this.write(SYNC_COMMIT, async (writer) => {
      await check(writer);
      this.#refusesWrites = true;
    });
  }

  async delete(): Promise<void> {
    this.close();
    await this.#database.delete();
  }

  #closed(): HaversackError {
    return new HaversackError('closed', `The cache "${this.name}" is closed. Open it again.`);
  }

  #markInvalid(table: Table, key: Key): void {
    const waiting = this.#invalid.get(table);
    if (waiting) return void waiting.add(key);
    const keys = new Set([key]);
    this.#invalid.set(table, keys);
    this.write(SYNC_COMMIT, async (writer) => {
      this.#invalid.delete(table);
      // The writer validates a row again if it is marked as invalid.
      for (const row of await writer.rows(table.name, [...keys]))
        if (row) writer.put(row, withDerived(row, { invalidLocal: [] }));
    }).catch((error) => this.ending.aborted || this.onError(error));
  }

  async #retryIfReplaced<T>(transaction: () => Promise<T>): Promise<T> {
    try {
      return await transaction();
    } catch (error) {
      if (!(error instanceof Replaced)) throw error;
      this.#database.endIfReturned();
      await this.#prepare();
      return transaction();
    }
  }

  /** Checks that the head is that of our database, and that no newer code has upgraded it. */
  #checkHead(head: Head | undefined): Head {
    if (head?.id !== this.feed.head.id)
      throw new Replaced('The database was replaced while it was being opened.');
    this.#database.hasBeenAway = false;
    this.#refuseNewer(head);
    this.feed.observe(head);
    return head;
  }

  #refuseNewer(head: Head): void {
    const newer = [...this.tables.values()].find(
      ({ name, spec }) => (own(head.models, name)?.version ?? 0) > spec.layout.version,
    );
    if (!newer && head.format <= FORMAT) return;
    const error = outdated(
      this.name,
      newer ? `the model "${newer.name}" has a later version` : 'its stored format has changed',
    );
    this.#database.end(error);
    throw error;
  }

  /** Creates the database, or brings it up to these models. The usual open writes nothing. */
  async #prepare(): Promise<void> {
    const ready = await this.#database.transact('read', async (core, native) => {
      const reader = new Reader(core, native);
      const head = await reader.meta('head');
      if (head) this.#refuseNewer(head);
      return head && !(await needsUpgrade(reader, head, this.tables)) ? head : undefined;
    });
    if (ready) return this.feed.observe(ready);
    const publish = await this.#database.transact('durable-write', async (core, native) => {
      const head = (await new Reader(core, native).meta('head')) ?? emptyHead(uuid());
      this.#refuseNewer(head);
      const writer = new Writer(core, native, head, this.tables);
      await upgrade(writer, this.onError);
      return this.feed.prepare(writer.finish('local'));
    });
    publish();
  }

  #follow({ head, changes, inOrder }: Notice): void {
    try {
      this.#refuseNewer(head);
    } catch {
      // The store has ended, and says why to whoever uses it next.
      return;
    }
    const latest = this.feed.head;
    for (const table of this.tables.values()) {
      const model = own(latest.models, table.name);
      table.slot = model?.slot ?? 0;
      table.indexed = model?.signature === table.signature;
      if (!inOrder) table.entities.invalidateAll(latest.tick, latest.id !== this.#databaseId);
    }
    this.#databaseId = latest.id;
    for (const { model, key, previousKey } of changes) {
      const entities = this.tables.get(model)?.entities;
      entities?.changed(key, head.tick);
      if (previousKey !== undefined) entities?.changed(previousKey, head.tick);
    }
  }
}
