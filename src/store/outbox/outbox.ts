import { type OutboxEntry, outboxEntryOf } from '../../record/outbox-entry.js';
import { workOf } from '../../record/row.js';
import type { Head } from '../database/format.js';
import { type Range, type Reader, startingWith } from '../database/reader.js';
import type { Notice, OutboxChange } from '../feed.js';
import { marks } from '../indexes/marks.js';
import type { Store } from '../store.js';
import { idOf, Queue } from './queue.js';

const ROWS_PER_READ = 1000;
// Notices from different tabs may cross. With this many waiting, the one before them is lost.
const MAX_EARLY_NOTICES = 100;

/**
 * This tab's copy of the outbox. It is read from the database once, and from then on follows the notices of
 * commits. So a round costs the same however much work is queued.
 */
export class Outbox {
  readonly #store: Store;
  #queue = new Queue();
  /** The state of the database that the copy shows. Undefined until it has been read. */
  #shows: Pick<Head, 'id' | 'outboxVersion'> | undefined;
  /** By the version that they lead to, changes that wait for an earlier notice. */
  readonly #early = new Map<number, readonly OutboxChange[]>();
  #changed = new Map<string, OutboxEntry>();
  #reading: Promise<void> | undefined;

  constructor(store: Store) {
    this.#store = store;
    const { id, outboxVersion, models } = store.feed.head;
    if (Object.values(models).every(({ pending, problems }) => pending + problems === 0))
      this.#shows = { id, outboxVersion };
    store.feed.subscribe((notice) => this.#hear(notice));
  }

  /** As of the last commit that this tab knows of. It goes on changing with each later one. */
  async current(): Promise<Queue> {
    while (!this.#isCurrent()) {
      this.#reading ??= this.#read().finally(() => {
        this.#reading = undefined;
      });
      await this.#reading;
    }
    return this.#queue;
  }

  /** The entries that have changed since this was last called, or all of them the first time. */
  takeChanged(): OutboxEntry[] {
    const changed = [...this.#changed.values()];
    this.#changed = new Map();
    return changed;
  }

  /** Gives back what `takeChanged` gave, if it could not be dealt with. */
  putBackChanged(entries: readonly OutboxEntry[]): void {
    for (const entry of entries) if (this.#queue.get(entry) === entry) this.#changed.set(idOf(entry), entry);
  }

  #isCurrent(): boolean {
    const { id, outboxVersion } = this.#store.feed.head;
    return this.#shows?.id === id && this.#shows.outboxVersion >= outboxVersion;
  }

  #hear({ head, outbox }: Notice): void {
    if (!outbox || (!this.#shows && !this.#reading)) return;
    if (this.#early.size >= MAX_EARLY_NOTICES) this.#early.clear();
    this.#early.set(head.outboxVersion, outbox);
    if (!this.#reading && head.id === this.#shows?.id) this.#catchUp(this.#shows);
  }

  #catchUp(shows: Pick<Head, 'outboxVersion'>): void {
    for (
      let next = this.#early.get(shows.outboxVersion + 1);
      next;
      next = this.#early.get(shows.outboxVersion + 1)
    ) {
      for (const change of next) this.#apply(change);
      shows.outboxVersion++;
    }
    for (const version of this.#early.keys()) if (version <= shows.outboxVersion) this.#early.delete(version);
  }

  #apply(change: OutboxChange): void {
    if (!this.#store.tables.has(change.model)) return;
    this.#queue.set(change, change.entry);
    this.#changed.delete(idOf(change));
    // A record that leaves the outbox may have been given up, which concerns the work that refers to it.
    for (const entry of change.entry ? [change.entry] : this.#queue.referrers(change))
      this.#changed.set(idOf(entry), entry);
  }

  async #read(): Promise<void> {
    this.#early.clear();
    const [entries, { id, outboxVersion }] = await this.#store.read((reader) => this.#readEntries(reader));
    [this.#queue, this.#changed, this.#shows] = [new Queue(), new Map(), { id, outboxVersion }];
    for (const entry of entries) this.#apply({ model: entry.model, key: entry.key, entry });
    this.#catchUp(this.#shows);
  }

  async #readEntries(reader: Reader): Promise<OutboxEntry[]> {
    const entries: OutboxEntry[] = [];
    for (let range: Range | undefined = startingWith(marks.outbox()); range; ) {
      const rows = await reader.range(range, ROWS_PER_READ);
      for (const row of rows) {
        const spec = this.#store.tables.get(row.id[0])?.spec;
        const entry = spec && outboxEntryOf(spec, row);
        if (entry) entries.push(entry);
      }
      const last = workOf(rows[ROWS_PER_READ - 1])?.operations[0];
      range = last && { ...range, lower: [...marks.outbox(), last.position], lowerOpen: true };
    }
    return entries;
  }
}
