import type { DBCore, DBCoreKeyRange, DBCoreQuery, DBCoreTable } from 'dexie';
import type { IndexKey, Row, SortKey } from '../../record/row.js';
import type { Key } from '../../value/json.js';
import { compareKeys } from '../indexes/index-keys.js';
import { request } from './fault.js';
import type { Meta, MetaId } from './format.js';
import { type Bound, keyIn, rowKey } from './row-key.js';
import { fromStored } from './stored-row.js';

/** A stretch of the index, or of the rows in key order. `upper` is always left out. */
export interface Range {
  readonly over: 'index' | 'rows';
  readonly lower: Bound;
  readonly upper: Bound;
  readonly lowerOpen?: boolean;
}

/** A list sorts after every string and number, so this follows each key that starts with `prefix`. */
export function after(prefix: readonly SortKey[]): Bound {
  return [...prefix, []];
}

export function startingWith(prefix: readonly SortKey[], over: Range['over'] = 'index'): Range {
  return { over, lower: prefix, upper: after(prefix) };
}

const BATCH = 1000;
// Below this many keys, single reads are as quick as one over their range.
const RANGE_READ_FROM = 32;

/** Reads within one transaction. */
export class Reader {
  protected readonly native: IDBTransaction;
  readonly #records: DBCoreTable;
  readonly #meta: DBCoreTable;
  /** Each model's first read by range. If most of its keys lay too far apart for that, later reads go key by key. */
  readonly #trials = new Map<string, Promise<{ scattered: boolean }>>();

  constructor(core: DBCore, native: IDBTransaction) {
    this.native = native;
    this.#records = core.table('records');
    this.#meta = core.table('meta');
  }

  async row(model: string, key: Key): Promise<Row | undefined> {
    const stored = await request(() => this.#records.get({ trans: this.native, key: rowKey([model, key]) }));
    return stored && fromStored(stored);
  }

  /** The rows in the order of `keys`. */
  async rows(model: string, keys: readonly Key[]): Promise<(Row | undefined)[]> {
    const read = async (wanted: readonly Key[]): Promise<(Row | undefined)[]> => {
      const asked = { trans: this.native, keys: wanted.map((key) => rowKey([model, key])) };
      return (await request(() => this.#records.getMany(asked))).map(
        (stored) => stored && fromStored(stored),
      );
    };
    const trial = this.#trials.get(model);
    if (keys.length < RANGE_READ_FROM || (trial && (await trial).scattered)) return read(keys);
    const reading = this.#neighbours(model, keys);
    if (!trial) this.#trials.set(model, reading);
    const { near, beyond } = await reading;
    const found = new Map<Key, Row>();
    for (const row of [...near, ...(await read(beyond))]) if (row) found.set(row.id[1], row);
    return keys.map((key) => found.get(key));
  }

  /** One request for the range of neighbouring keys is several times quicker than one for each. */
  async #neighbours(model: string, keys: readonly Key[]) {
    const sorted = keys.toSorted(compareKeys);
    const range: Range = {
      over: 'rows',
      lower: [model, ...sorted.slice(0, 1)],
      upper: after([model, ...sorted.slice(-1)]),
    };
    const limit = Math.ceil(keys.length * 1.25);
    const near = await this.range(range, limit);
    const reached = near.length === limit ? near.at(-1)?.id[1] : undefined;
    const beyond = reached === undefined ? [] : sorted.filter((key) => compareKeys(key, reached) > 0);
    return { near, beyond, scattered: beyond.length > keys.length / 2 };
  }

  /** Lets other tasks run. A transaction ends unless a request is under way, so this waits for one that finds nothing. */
  async pause(): Promise<void> {
    await request(() => this.#meta.get({ trans: this.native, key: 0 }));
  }

  async range(range: Range, limit?: number, reverse = false): Promise<Row[]> {
    return (await this.#query<object>(range, true, limit, reverse)).map(fromStored);
  }

  /** The records' keys, for a range that holds one model's rows. */
  async keys(range: Range, limit?: number): Promise<Key[]> {
    return (await this.#query<string>(range, false, limit)).map(keyIn);
  }

  /** A range of rows in batches, so that a large model is never in memory whole. */
  async *batches(range: Range, reverse = false, first = BATCH): AsyncGenerator<Row[]> {
    for (let [rest, size] = [range, first]; ; size = BATCH) {
      const rows = await this.range(rest, size, reverse);
      yield rows;
      const last = rows.at(-1);
      if (!last || rows.length < size) return;
      rest = reverse ? { ...rest, upper: last.id } : { ...rest, lower: last.id, lowerOpen: true };
    }
  }

  /** All of a model's rows, in batches. */
  rowsOf(model: string): AsyncGenerator<Row[]> {
    return this.batches(startingWith([model], 'rows'));
  }

  async count(range: Range): Promise<number> {
    const query = this.#queryOf(range);
    return isEmpty(query.range) ? 0 : request(() => this.#records.count({ trans: this.native, query }));
  }

  /** The index key or `id` that stands `offset` places into a range, found without reading the rows before it. */
  async keyAt(range: Range, offset: number, reverse: boolean): Promise<IndexKey | undefined> {
    const stored = boundsOf(range);
    if (isEmpty(stored)) return undefined;
    let steps = offset;
    return request(
      () =>
        new Promise((resolve, reject) => {
          const store = this.native.objectStore('records');
          const bounds = IDBKeyRange.bound(stored.lower, stored.upper, range.lowerOpen, true);
          const opening = (range.over === 'index' ? store.index('ix') : store).openKeyCursor(
            bounds,
            reverse ? 'prev' : 'next',
          );
          opening.onerror = () => reject(opening.error);
          opening.onsuccess = () => {
            const cursor = opening.result;
            if (!cursor) return resolve(undefined);
            // We store no other kinds of key.
            const key = cursor.key as IndexKey | string;
            if (steps === 0)
              return resolve(typeof key === 'string' ? [String(range.lower[0]), keyIn(key)] : key);
            cursor.advance(Math.min(steps, 2 ** 32 - 1));
            steps = 0;
          };
        }),
    );
  }

  async meta<Kind extends keyof Meta>(...id: MetaId<Kind>): Promise<Meta[Kind] | undefined> {
    const stored: { value: Meta[Kind] } | undefined = await request(() =>
      this.#meta.get({ trans: this.native, key: id }),
    );
    return stored?.value;
  }

  async metas<Kind extends keyof Meta>(
    ...prefix: MetaId<Kind>
  ): Promise<{ id: MetaId<Kind>; value: Meta[Kind] }[]> {
    const query = { index: this.#meta.schema.primaryKey, range: boundsOf(startingWith(prefix)) };
    return (await request(() => this.#meta.query({ trans: this.native, values: true, query }))).result;
  }

  async #query<T>(
    range: Range,
    values: boolean,
    limit = Number.POSITIVE_INFINITY,
    reverse = false,
  ): Promise<T[]> {
    const query = this.#queryOf(range);
    if (isEmpty(query.range)) return [];
    const direction = reverse ? 'prev' : 'next';
    const bounded = limit < 2 ** 32 ? limit : Number.POSITIVE_INFINITY;
    const asked = { trans: this.native, values, limit: bounded, direction, query } as const;
    return (await request(() => this.#records.query(asked))).result;
  }

  #queryOf(range: Range): DBCoreQuery {
    const { primaryKey, indexes } = this.#records.schema;
    return { index: (range.over === 'index' && indexes[0]) || primaryKey, range: boundsOf(range) };
  }
}

function isEmpty({ lower, upper }: DBCoreKeyRange): boolean {
  return indexedDB.cmp(lower, upper) >= 0;
}

function boundsOf({ over, lowerOpen = false, ...range }: Range): DBCoreKeyRange {
  const [lower, upper] = [range.lower, range.upper].map((bound) => (over === 'rows' ? rowKey(bound) : bound));
  // 2 is Dexie's number for a range with two ends.
  return { type: 2, lower, upper, lowerOpen, upperOpen: true };
}
