import type { Listing, Mark, Resume } from '../../store/database/format.js';
import { startingWith } from '../../store/database/reader.js';
import type { Writer } from '../../store/database/writer.js';
import type { Table } from '../../store/table.js';
import { digest } from '../../value/hash.js';
import type { Json, Key } from '../../value/json.js';
import { type Endpoint, type Page, RemoteError } from '../remote.js';
import { isOffline, type Round, stopsEverything } from '../round/round.js';
import { absorb, type Sighting, sightingOf } from './apply-remote.js';
import { Census } from './known-keys.js';
import { findMissing, type Question, verify } from './read-records.js';
import { greatestMark, spell } from './versions.js';

// A filtered list may have a few empty pages, but some servers link on past the end for ever.
const MAX_BARREN_PAGES = 100;

export interface PullProgress {
  done: number;
  total: number | undefined;
}

/** Lists one model to the end, and notes in `round.listed` how far that can be relied on. */
export async function pull(
  round: Round,
  table: Table,
  full: boolean,
  report: (progress: PullProgress) => void,
): Promise<void> {
  const endpoint = round.endpoint(table);
  const scope = endpoint.policy.scope();
  const [stored] = await round.store.read((reader) => reader.meta('listing', table.name));
  const listing: Listing = stored?.scope === scope ? stored : { scope };
  const since = full ? null : sinceOf(table, endpoint, listing);
  const { resume } = listing;
  if (resume && !full && (resume.since === null || since !== null)) {
    const resumed = new Pull(round, table, { listing, since: resume.since, resume }, report);
    try {
      return await resumed.run();
    } catch (error) {
      // The place may have expired, and must not be tried for ever.
      const placeRefused =
        resumed.pagesRead === 0 &&
        error instanceof RemoteError &&
        !isOffline(error) &&
        !stopsEverything(error);
      if (!placeRefused) throw error;
    }
  }
  return new Pull(round, table, { listing, since, thorough: full }, report).run();
}

/**
 * For when the server's word on a model comes from elsewhere than its list. A list that is the same as last
 * time then no longer shows that the cache agrees with it: our write may have been undone.
 */
export async function forgetValidator(writer: Writer, { name }: Table): Promise<void> {
  const listing = await writer.meta('listing', name);
  if (listing?.validator) writer.putMeta(['listing', name], { ...listing, validator: undefined });
}

/** Null when a full listing is due. The device's clock only says when; one that went back makes it due. */
function sinceOf(
  table: Table,
  { policy: { changedSince } }: Endpoint,
  { cursor, fullAt }: Listing,
): string | number | null {
  if (!changedSince || !cursor || fullAt === undefined) return null;
  const age = Date.now() - fullAt;
  return age < 0 || age >= changedSince.fullEveryMs ? null : spell(table, changedSince.field, cursor);
}

interface Plan {
  readonly listing: Listing;
  readonly since: string | number | null;
  readonly resume?: Resume;
  /** Takes neither an unchanged list nor an unchanged summary as proof that nothing has changed. */
  readonly thorough?: boolean;
}

/** One listing of one model, from its first page or the stored place to its end. */
class Pull {
  pagesRead = 0;
  readonly #round: Round;
  readonly #table: Table;
  readonly #endpoint: Endpoint;
  readonly #listing: Listing;
  readonly #since: string | number | null;
  readonly #resume: Resume | undefined;
  readonly #thorough: boolean;
  readonly #report: (progress: PullProgress) => void;
  readonly #asOf: number;
  readonly #began = [performance.now(), Date.now()] as const;
  readonly #seen = new Set<Key>();
  readonly #pageDigests = new Set<string>();
  readonly #doubtful: Question[] = [];
  readonly #failures: unknown[] = [];
  #pages = 0;
  #cursor: Mark | undefined;
  #census: Census | undefined;

  constructor(
    round: Round,
    table: Table,
    { listing, since, resume, thorough = false }: Plan,
    report: (progress: PullProgress) => void,
  ) {
    this.#round = round;
    this.#table = table;
    this.#endpoint = round.endpoint(table);
    this.#listing = thorough ? { ...listing, validator: undefined } : listing;
    this.#thorough = thorough;
    this.#since = since;
    this.#resume = resume;
    this.#report = report;
    this.#asOf = round.tick;
    this.#cursor = resume?.cursor;
  }

  async run(): Promise<void> {
    const [round, table, resume] = [this.#round, this.#table, this.#resume];
    const tick = resume?.tick ?? this.#asOf;
    const first = this.#fetch(resume?.place);
    const [[someKeys, pages], head] = await round.store.read((reader) =>
      Promise.all([
        reader.keys(startingWith([table.name], 'rows'), 1),
        resume ? reader.metas('seen', table.name) : [],
      ]),
    );
    for (const { value } of pages) this.#isNewPage(value);
    this.#pages = resume?.pages ?? 0;
    const wasEmpty = someKeys.length === 0;
    if (wasEmpty) this.#census = new Census(table.name, head);
    const last = await this.#readPages(first, tick);
    round.listed.set(table, { tick, complete: false });
    const full = this.#since === null;
    const missing =
      full && !wasEmpty && last !== 'unchanged'
        ? await findMissing(round, table, this.#seen, tick, this.#listing.fullTick ?? 0)
        : [];
    const questions = [...this.#doubtful, ...missing];
    this.#failures.push(...(await verify(round, table, questions, true)));

    // Records that had to be asked for singly may change while the list does not.
    const settled = last !== 'unchanged' && !resume && this.pagesRead === 1 && questions.length === 0;
    const validator =
      settled && last.validator !== undefined ? { since: this.#since, value: last.validator } : undefined;
    const before = {
      ...this.#listing,
      resume: undefined,
      validator: last === 'unchanged' ? this.#listing.validator : validator,
    };
    const after = full
      ? {
          ...before,
          cursor: last === 'unchanged' ? before.cursor : this.#cursor,
          fullAt: Date.now(),
          fullTick: tick,
        }
      : { ...before, cursor: later(before.cursor, this.#cursor) };
    const complete = this.#failures.length === 0;
    await round.write((writer) => {
      writer.putMeta(['listing', table.name], complete ? after : { ...before, validator: undefined });
      writer.removeMeta('seen', table.name);
    });
    if (!complete) throw this.#failures[0];
    round.listed.set(table, { tick, complete });
  }

  /** Each page is fetched while the one before is being stored. Gives the last. */
  async #readPages(first: Promise<Page | 'unchanged'>, tick: number): Promise<Page | 'unchanged'> {
    const places = new Set<string>();
    let total: number | undefined;
    let barren = 0;
    for (let coming = first; ; ) {
      const page = await coming;
      if (page === 'unchanged') return page;
      this.pagesRead++;
      const sightings = page.records.map((record) => sightingOf(this.#table, record));
      const keys = sightings.map(({ key }) => key);
      const known = this.#seen.size;
      // Some servers answer a page past the end with the last one again.
      const repeated = !this.#isNewPage(keys) || places.has(JSON.stringify(page.next));
      let place = repeated ? undefined : page.next;
      barren = this.#seen.size > known ? 0 : barren + 1;
      if (place !== undefined && barren === MAX_BARREN_PAGES) {
        place = undefined;
        const model = this.#table.name;
        const message = `The list of ${model} gave ${barren} pages in a row with no new record. Make \`paging\` find its end.`;
        this.#failures.push(new RemoteError('remote', message, { model, mayHaveArrived: false }));
      }
      if (place !== undefined) {
        places.add(JSON.stringify(place));
        coming = this.#fetch(place);
      }
      this.#advanceCursor(page);
      await this.#store(sightings, (writer) => {
        if (place === undefined || this.#failures.length > 0) return;
        if (this.#pages === 0) writer.removeMeta('seen', this.#table.name);
        if (this.#since === null) writer.putMeta(['seen', this.#table.name, this.#pages], keys);
        const resume = { since: this.#since, place, tick, pages: this.#pages + 1, cursor: this.#cursor };
        writer.putMeta(['listing', this.#table.name], { ...this.#listing, validator: undefined, resume });
      });
      this.#pages++;
      total = page.total ?? total;
      this.#report({ done: this.#seen.size, total });
      if (place === undefined) return page;
    }
  }

  #fetch(place: Json | undefined): Promise<Page | 'unchanged'> {
    const { validator: known, scope } = this.#listing;
    const validator = place === undefined && known?.since === this.#since ? known.value : undefined;
    const page = this.#round.exchange(async (signal) => {
      const sameScope = () => this.#endpoint.policy.scope() === scope;
      const reply =
        sameScope() &&
        (await this.#endpoint.list({ since: this.#since ?? undefined, place, validator }, signal));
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
    const repeated = keys.length > 0 && this.#seen.size === size && this.#pageDigests.has(name);
    this.#pageDigests.add(name);
    return !repeated;
  }

  /**
   * No value seen is later than the server's clock, so the greatest less the time taken is no later than the start.
   * Across a reload that time is unknown, so a resumed listing keeps the cursor of its first part.
   */
  #advanceCursor({ records }: Page): void {
    const { changedSince } = this.#endpoint.policy;
    const greatest =
      changedSince && !this.#resume ? greatestMark(this.#table, changedSince.field, records) : undefined;
    if (!changedSince || !greatest) return;
    // The steady clock may stand still while the device sleeps.
    const taken = Math.max(performance.now() - this.#began[0], Date.now() - this.#began[1]);
    // One record dated in the future would otherwise hide every change until then.
    const serverNow = greatest.kind === 'time' ? this.#round.connection.serverTime() : undefined;
    const value = Math.min(greatest.value, serverNow ?? Infinity) - taken - changedSince.overlapMs;
    this.#cursor = later(this.#cursor, { ...greatest, value });
  }

  async #store(sightings: Sighting[], markPlace: (writer: Writer) => void): Promise<void> {
    const [round, table] = [this.#round, this.#table];
    const whole = this.#endpoint.policy.detail ? await this.#readDetails(sightings) : sightings;
    const [{ changed, doubtful, refusals }, head] = await round.write(async (writer) => {
      if (!this.#census?.holdsAt(writer.head)) this.#census = undefined;
      const from = { by: 'list', asOf: this.#asOf, scoped: true, census: this.#census } as const;
      const absorbed = await absorb(writer, round, table, whole, from);
      markPlace(writer);
      return [absorbed, writer.head] as const;
    });
    this.#census?.follow(head);
    round.pulled += changed;
    round.failures.push(...refusals.filter(({ code }) => code === 'limit'));
    // An older version is a lagging replica's, as a rule. A full listing asks, in case the server's clock went back.
    this.#doubtful.push(
      ...doubtful.filter(({ older }) => !older || this.#since === null).map(({ key }) => ({ key })),
    );
  }

  /** Fetches each record whose summary is new or has changed. Gives the sightings that need no more than the list. */
  async #readDetails(sightings: Sighting[]): Promise<Sighting[]> {
    const { deletedWhen } = this.#endpoint.policy;
    const isFinal = ({ record }: Sighting) => !record || deletedWhen?.(record);
    const summaries = sightings.filter((sighting) => !isFinal(sighting));
    const rows = await this.#round.store.glance((reader) =>
      reader.rows(
        this.#table.name,
        summaries.map(({ key }) => key),
      ),
    );
    const changed = summaries
      .map(({ key, record }) => ({
        key,
        summary: digest(
          JSON.stringify(record, (_, part) => (typeof part === 'bigint' ? String(part) : part)),
        ),
      }))
      .filter(({ summary }, index) => this.#thorough || rows[index]?.summary !== summary);
    this.#failures.push(...(await verify(this.#round, this.#table, changed, true)));
    return sightings.filter(isFinal);
  }
}

function later(a: Mark | undefined, b: Mark | undefined): Mark | undefined {
  return a && b && a.kind === b.kind && a.value > b.value ? a : (b ?? a);
}
