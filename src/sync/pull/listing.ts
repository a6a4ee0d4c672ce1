import { cleanUp } from '../../store/clean-up.js';
import type { Cursor, Listing, Resume } from '../../store/database/format.js';
import { startingWith } from '../../store/database/reader.js';
import type { Writer } from '../../store/database/writer.js';
import type { Table } from '../../store/table.js';
import { digest } from '../../value/hash.js';
import { type Json, type Key, own } from '../../value/json.js';
import { type Endpoint, type Page, RemoteError } from '../remote.js';
import { type PhaseResult, sumOf } from '../round/result.js';
import type { Round } from '../round/round.js';
import { applyRemote } from './apply-remote.js';
import { KnownKeys } from './known-keys.js';
import { findMissing, readRecords, resultOf, type Wanted } from './read-records.js';
import { type RemoteRecord, remoteRecordOf } from './remote-record.js';
import { greatestCursor } from './versions.js';

// A filtered list may have a few empty pages, but some servers link on past the end for ever.
const MAX_PAGES_WITHOUT_NEWS = 100;

export interface PullProgress {
  done: number;
  total: number | undefined;
}

export interface ListingResult extends PhaseResult {
  /** The tick at which the listing began. */
  readonly tick: number;
  /** Every record that the server had then has been taken in. */
  readonly complete: boolean;
  /** A write of ours may have moved a record from a later page to one that had been read. */
  readonly mayHaveSkipped: boolean;
}

interface Plan {
  readonly listing: Listing;
  /** Null for a full listing. */
  readonly since: string | number | null;
  readonly resume?: Resume;
  /** Reads every record's detail, even where its summary has not changed. */
  readonly thorough?: boolean;
}

/** One listing of one model, from its first page or the stored place to its end. */
export class ListingRun {
  pagesRead = 0;
  readonly #round: Round;
  readonly #table: Table;
  readonly #endpoint: Endpoint;
  readonly #plan: Plan;
  readonly #report: (progress: PullProgress) => void;
  readonly #asOf: number;
  readonly #began = [performance.now(), Date.now()] as const;
  readonly #seen = new Set<Key>();
  readonly #pageDigests = new Set<string>();
  /** Listed in a version that may be older than the cache's, so their own GET has to decide. */
  readonly #outdated: Wanted[] = [];
  /** Why the listing is not complete. */
  readonly #gaps: unknown[] = [];
  #result = sumOf();
  #pages: number;
  #total: number | undefined;
  #isCounted: boolean;
  #cursor: Cursor | undefined;
  #knownKeys: KnownKeys | undefined;

  constructor(round: Round, table: Table, plan: Plan, report: (progress: PullProgress) => void) {
    this.#round = round;
    this.#table = table;
    this.#endpoint = round.endpoint(table);
    this.#plan = plan;
    this.#report = report;
    this.#asOf = round.tick;
    this.#pages = plan.resume?.pages ?? 0;
    this.#isCounted = !!plan.resume;
    this.#cursor = plan.resume?.cursor;
  }

  async run(): Promise<ListingResult> {
    const [round, table, { listing, since, resume }] = [this.#round, this.#table, this.#plan];
    const tick = resume?.tick ?? this.#asOf;
    const first = this.#fetch(resume?.place);
    const [[someKeys, pages], head] = await round.store.read((reader) =>
      Promise.all([
        reader.keys(startingWith([table.name], 'rows'), 1),
        resume ? reader.metas('seen', table.name) : [],
      ]),
    );
    for (const { value } of pages) this.#isNewPage(value);
    const wasEmpty = someKeys.length === 0;
    if (wasEmpty) this.#knownKeys = new KnownKeys(table.name, head);
    const last = await this.#readPages(first, tick);
    const mayHaveSkipped = this.#mayHaveSkipped(tick);
    const isFull = since === null;
    const missing =
      isFull && !wasEmpty && last !== 'unchanged' ? await findMissing(round, table, this.#seen, tick) : [];
    const wanted = [...this.#outdated, ...missing];
    await this.#read(wanted, false);

    const complete = this.#gaps.length === 0 && !mayHaveSkipped;
    await round.write(async (writer) => {
      const unfinished = { ...listing, resume: undefined, validator: undefined };
      const next = complete ? this.#finished(last, tick, wanted.length > 0) : unfinished;
      // Without a cursor, the next listing is a full one again.
      writer.putMeta(
        ['listing', table.name],
        isFull && mayHaveSkipped ? { ...next, cursor: undefined } : next,
      );
      writer.removeMeta('seen', table.name);
      const stillListed = resume ? this.#seen : new Set(this.#outdated.map(({ key }) => key));
      if (isFull && complete) await cleanUp(writer, table.name, listing.fullTick ?? 0, stillListed);
    });
    return { ...sumOf(this.#result, { failures: this.#gaps }), tick, complete, mayHaveSkipped };
  }

  /**
   * Where pages are counted, deleting a record from an earlier page moves the first one of the next page back. An edit
   * or a create can move records too, but then the listing ends short of the server's total.
   */
  #mayHaveSkipped(tick: number): boolean {
    const { writeSentAt = 0, deleteSentAt = 0 } =
      own(this.#round.store.feed.head.models, this.#table.name) ?? {};
    const sawAll = this.#seen.size >= (this.#total ?? Infinity) && deleteSentAt <= tick;
    return this.#isCounted && writeSentAt > tick && !sawAll;
  }

  /** What to store of a complete listing. */
  #finished(last: Page | 'unchanged', tick: number, neededReads: boolean): Listing {
    const { listing, since, resume } = this.#plan;
    const full = since === null && { fullAt: Date.now(), fullTick: tick };
    if (last === 'unchanged') return { ...listing, ...full, resume: undefined };
    // A record that had to be read on its own may change while the list does not.
    const value = resume || this.pagesRead > 1 || neededReads ? undefined : last.validator;
    return {
      ...listing,
      ...full,
      resume: undefined,
      cursor: full ? this.#cursor : later(listing.cursor, this.#cursor),
      validator: value === undefined ? undefined : { since, value, tick },
    };
  }

  /** Each page is fetched while the one before is being stored. Gives the last. */
  async #readPages(first: Promise<Page | 'unchanged'>, tick: number): Promise<Page | 'unchanged'> {
    const { name } = this.#table;
    const { listing, since } = this.#plan;
    const places = new Set<string>();
    let pagesWithoutNews = 0;
    for (let coming = first; ; ) {
      const page = await coming;
      if (page === 'unchanged') return page;
      this.pagesRead++;
      const records = page.records.map((record) => remoteRecordOf(this.#table, record));
      const keys = records.map(({ key }) => key);
      const known = this.#seen.size;
      // Some servers answer a page past the end with the last one again.
      const isRepeated = !this.#isNewPage(keys) || places.has(JSON.stringify(page.next));
      let place = isRepeated ? undefined : page.next;
      pagesWithoutNews = this.#seen.size > known ? 0 : pagesWithoutNews + 1;
      if (place !== undefined && pagesWithoutNews === MAX_PAGES_WITHOUT_NEWS) {
        place = undefined;
        const message = `The list of ${name} gave ${pagesWithoutNews} pages in a row with no new record. Make \`paging\` find its end.`;
        this.#gaps.push(new RemoteError('remote', message, { model: name, mayHaveArrived: false }));
      }
      if (place !== undefined) {
        places.add(JSON.stringify(place));
        coming = this.#fetch(place);
      }
      this.#advanceCursor(page);
      await this.#store(records, (writer) => {
        if (place === undefined || this.#gaps.length > 0) return;
        if (this.#pages === 0) writer.removeMeta('seen', name);
        if (since === null) writer.putMeta(['seen', name, this.#pages], keys);
        const resume = { since, place, tick, pages: this.#pages + 1, cursor: this.#cursor };
        writer.putMeta(['listing', name], { ...listing, validator: undefined, resume });
      });
      this.#pages++;
      this.#total = page.total ?? this.#total;
      this.#isCounted ||= !!page.isCounted;
      this.#report({ done: this.#seen.size, total: this.#total });
      if (place === undefined) return page;
    }
  }

  #fetch(place: Json | undefined): Promise<Page | 'unchanged'> {
    const { listing, since } = this.#plan;
    const validator =
      place === undefined && listing.validator?.since === since ? listing.validator.value : undefined;
    const page = this.#round.exchange(async (signal) => {
      const sameScope = () => this.#endpoint.policy.scope() === listing.scope;
      const reply =
        sameScope() && (await this.#endpoint.list({ since: since ?? undefined, place, validator }, signal));
      if (reply && sameScope()) return reply;
      const message = `The params of ${this.#table.name} changed during its listing. The next round lists it afresh. Their value must be stable: round a time, say to the day.`;
      throw new RemoteError('config', message, { model: this.#table.name, mayHaveArrived: false });
    });
    // It is awaited later, unless storing the page before fails first.
    page.catch(() => {});
    return page;
  }

  #isNewPage(keys: readonly Key[]): boolean {
    const size = this.#seen.size;
    for (const key of keys) this.#seen.add(key);
    const name = digest(JSON.stringify(keys.toSorted()));
    const isRepeated = keys.length > 0 && this.#seen.size === size && this.#pageDigests.has(name);
    this.#pageDigests.add(name);
    return !isRepeated;
  }

  /**
   * A record may change while we page, so the cursor is the latest timestamp seen, moved back by the time that the
   * listing has taken. Across a reload that time is unknown, so a resumed listing keeps the cursor of its first part.
   */
  #advanceCursor({ records }: Page): void {
    const { changedSince } = this.#endpoint.policy;
    const greatest =
      changedSince && !this.#plan.resume
        ? greatestCursor(this.#table, changedSince.field, records)
        : undefined;
    if (!changedSince || !greatest) return;
    // `performance.now()` may stand still while the device sleeps.
    const taken = Math.max(performance.now() - this.#began[0], Date.now() - this.#began[1]);
    // One record dated in the future would otherwise hide every change until then.
    const serverNow = greatest.kind === 'time' ? this.#round.connection.serverTime() : undefined;
    const value = Math.min(greatest.value, serverNow ?? Infinity) - taken - changedSince.overlapMs;
    this.#cursor = later(this.#cursor, { ...greatest, value });
  }

  async #store(records: RemoteRecord[], notePlace: (writer: Writer) => void): Promise<void> {
    const [round, table] = [this.#round, this.#table];
    const whole = this.#endpoint.policy.detail ? await this.#readDetails(records) : records;
    const [applied, head] = await round.write(async (writer) => {
      if (!this.#knownKeys?.areCompleteAt(writer.head)) this.#knownKeys = undefined;
      const delivery = { by: 'list', asOf: this.#asOf, scoped: true, knownKeys: this.#knownKeys } as const;
      const applied = await applyRemote(writer, round, table, whole, delivery);
      notePlace(writer);
      return [applied, writer.head] as const;
    });
    this.#knownKeys?.noteOwnWrite(head);
    this.#result = sumOf(this.#result, resultOf(applied));
    // An older version comes from a lagging replica, as a rule. A full listing checks, in case the server's clock went back.
    for (const { key, isOlder } of applied.outdated)
      if (!isOlder || this.#plan.since === null) this.#outdated.push({ key });
  }

  /** Reads each record whose summary is new or has changed. Gives those for which the list says enough. */
  async #readDetails(records: RemoteRecord[]): Promise<RemoteRecord[]> {
    const { deletedWhen } = this.#endpoint.policy;
    const needsNoDetail = ({ json }: RemoteRecord) => !json || deletedWhen?.(json);
    const summaries = records.filter((record) => !needsNoDetail(record));
    const keys = summaries.map(({ key }) => key);
    const rows = await this.#round.store.quickRead((reader) => reader.rows(this.#table.name, keys));
    const changed = summaries
      .map(({ key, json }) => ({
        key,
        summary: digest(JSON.stringify(json, (_, part) => (typeof part === 'bigint' ? String(part) : part))),
      }))
      .filter(({ summary }, index) => this.#plan.thorough || rows[index]?.summary !== summary);
    await this.#read(changed, true);
    return records.filter(needsNoDetail);
  }

  async #read(wanted: readonly Wanted[], needsAll: boolean): Promise<void> {
    const result = await readRecords(this.#round, this.#table, wanted, { scoped: true, needsAll });
    this.#result = sumOf(this.#result, result);
    for (const error of result.unanswered) this.#gaps.push(error);
  }
}

function later(a: Cursor | undefined, b: Cursor | undefined): Cursor | undefined {
  return a && b && a.kind === b.kind && a.value > b.value ? a : (b ?? a);
}
