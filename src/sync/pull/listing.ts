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
import { findMissing, type ReadResult, readRecords, resultOf, type Wanted } from './read-records.js';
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
  /** It may have missed a record because the list changed under it, and should be tried once more. */
  readonly mayHaveSkipped: boolean;
}

export interface Plan {
  readonly listing: Listing;
  /** Null for a full listing. */
  readonly since: string | number | null;
  readonly resume?: Resume;
  /** Reads every record's detail, even where its summary has not changed. */
  readonly thorough?: boolean;
  /** The listing before it in this round may have skipped a record. */
  readonly isSecondTry?: boolean;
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
  /** Listed without some fields that the cache holds, which their own GET has to bring up to date. */
  readonly #partial: Wanted[] = [];
  /** What shows that the server has more records than the pages have led to. */
  #shortfall: string | undefined;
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
    const isFull = since === null;
    let mayHaveSkipped = this.#mayHaveSkipped(tick);
    if (this.#shortfall && !mayHaveSkipped) {
      // Between two pages, one record may have come and another gone. That would hardly happen twice.
      mayHaveSkipped = this.#pages > 1 && !this.#plan.isSecondTry;
      if (!mayHaveSkipped) this.#reportGap(this.#shortfall);
    }
    const showsAbsence = isFull && !wasEmpty && last !== 'unchanged' && !this.#shortfall;
    const missing = showsAbsence ? await findMissing(round, table, this.#seen, tick) : [];
    // Where a read cannot stand in for the list's version that was passed over, the list has to be asked again.
    if ((await this.#read(this.#outdated, false)).isPartial) mayHaveSkipped = true;
    await this.#read([...this.#partial, ...missing], false);
    const neededReads = this.#outdated.length + this.#partial.length + missing.length > 0;

    const complete = this.#gaps.length === 0 && !mayHaveSkipped;
    await round.write(async (writer) => {
      const unfinished = { ...listing, resume: undefined, validator: undefined };
      const next = complete ? this.#finished(last, tick, neededReads) : unfinished;
      // Without a cursor, the next listing is a full one again.
      writer.putMeta(
        ['listing', table.name],
        isFull && mayHaveSkipped ? { ...next, cursor: undefined } : next,
      );
      writer.removeMeta('seen', table.name);
      const stillListed = new Set(this.#outdated.map(({ key }) => key));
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

  #reportGap(what: string): void {
    const { name } = this.#table;
    const message = `The list of ${name} ${what}, so it is incomplete. Check \`paging\` and its options.`;
    this.#round.store.warn(message);
    this.#gaps.push(new RemoteError('remote', message, { model: name, mayHaveArrived: false }));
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
      // But if a full first page comes again, or the total is not reached, the server has ignored where to start.
      const isStuck = (this.#pages === 1 && page.isFull) || this.#seen.size < (page.total ?? 0);
      this.#shortfall = isRepeated && isStuck ? 'gives the same page again' : page.shortfall;
      pagesWithoutNews = this.#seen.size > known ? 0 : pagesWithoutNews + 1;
      if (place !== undefined && pagesWithoutNews === MAX_PAGES_WITHOUT_NEWS) {
        place = undefined;
        this.#reportGap(`gave ${pagesWithoutNews} pages in a row with no new record`);
      }
      if (place !== undefined) {
        places.add(JSON.stringify(place));
        coming = this.#fetch(place);
      }
      this.#advanceCursor(page);
      await this.#store(records, (writer) => {
        // A listing that resumed past this page would know nothing of the reads that are still to be made for it.
        if (place === undefined || this.#gaps.length + this.#outdated.length + this.#partial.length > 0)
          return;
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
      const message = `The params of ${this.#table.name} changed during its listing. Their value must be stable: round a time, say to the day.`;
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
    const scope = digest(this.#plan.listing.scope);
    const whole = this.#endpoint.policy.detail ? await this.#readDetails(records) : records;
    const [applied, head] = await round.write(async (writer) => {
      if (!this.#knownKeys?.areCompleteAt(writer.head)) this.#knownKeys = undefined;
      const delivery = {
        by: 'list',
        asOf: this.#asOf,
        scoped: true,
        scope,
        knownKeys: this.#knownKeys,
      } as const;
      const applied = await applyRemote(writer, round, table, whole, delivery);
      for (const { key, isNews } of applied.partial)
        if (isNews || this.#plan.thorough) this.#partial.push({ key });
      // An older version comes from a lagging replica, as a rule. A full listing checks, in case the server's clock went back.
      for (const { key, isOlder } of applied.outdated)
        if (!isOlder || this.#plan.since === null) this.#outdated.push({ key });
      notePlace(writer);
      return [applied, writer.head] as const;
    });
    this.#knownKeys?.noteOwnWrite(head);
    this.#result = sumOf(this.#result, resultOf(applied));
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

  async #read(wanted: readonly Wanted[], needsAll: boolean): Promise<ReadResult> {
    const result = await readRecords(this.#round, this.#table, wanted, { scoped: true, needsAll });
    this.#result = sumOf(this.#result, result);
    for (const error of result.unanswered) this.#gaps.push(error);
    return result;
  }
}

function later(a: Cursor | undefined, b: Cursor | undefined): Cursor | undefined {
  return a && b && a.kind === b.kind && a.value > b.value ? a : (b ?? a);
}
