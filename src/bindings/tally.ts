import { mentions } from '../query/filter.js';
import { plan } from '../query/planner.js';
import { type Match, Matcher, type Request } from '../query/request.js';
import { type Amounts, Total } from '../query/total.js';
import { inView } from '../query/view.js';
import type { Notice } from '../store/feed.js';
import type { Store } from '../store/store.js';

// Each batch is a transaction of its own, so that a long first read holds up neither a save nor a frame.
const BATCH = 250;

/** What has been totalled: the matches up to `last`, or all once `complete`, as they were at `tick`. */
interface Progress {
  readonly request: Request;
  readonly matcher: Matcher;
  readonly total: Total;
  readonly database: string;
  tick: number;
  last?: Match | undefined;
  complete: boolean;
}

/** Reads a count or a sum once, and from then on corrects it by each commit, holding no rows. */
export class Tally {
  readonly #store: Store;
  readonly #request: Request;
  readonly #amounts: Amounts | undefined;
  readonly #emit: (total: number) => void;
  readonly #fail: (error: unknown) => void;
  readonly #unsubscribe: () => void;
  #progress: Progress | undefined;
  #notices: Notice[] = [];
  #busy = false;
  #loaded = false;
  #stopped = false;

  constructor(
    store: Store,
    request: Request,
    amounts: Amounts | undefined,
    emit: (total: number) => void,
    fail: (error: unknown) => void,
  ) {
    this.#store = store;
    this.#request = request;
    this.#amounts = amounts;
    this.#emit = emit;
    this.#fail = fail;
    this.#unsubscribe = store.feed.subscribe((notice) => {
      this.#notices.push(notice);
      if (!this.#busy) void this.#catchUp();
    });
    void this.#catchUp();
  }

  stop(): void {
    this.#stopped = true;
    this.#unsubscribe();
  }

  async #catchUp(): Promise<void> {
    this.#busy = true;
    try {
      for (this.#correct(Infinity); !this.#progress?.complete && !this.#stopped; this.#correct(Infinity))
        await this.#readOn();
      if (this.#progress && !this.#stopped) this.#emit(this.#progress.total.value);
    } catch (error) {
      this.#progress = undefined;
      if (!this.#stopped && !(this.#loaded && this.#store.ending.aborted)) this.#fail(error);
    }
    this.#loaded = true;
    this.#busy = false;
  }

  async #readOn(): Promise<void> {
    const known = this.#progress;
    const [{ request, matches, counted, limit }, tick] = await inView(
      this.#store,
      undefined,
      async (view) => {
        const request = known?.request ?? (await view.current(this.#request));
        const { scans, exact } = plan(request);
        if (exact && !this.#amounts && !known)
          return { request, matches: [], counted: await view.count(request), limit: Infinity };
        // Only an index in the query's order can be taken up again where a batch ended.
        const limit = scans.length === 1 && scans[0]?.sortedBy === 0 ? BATCH : Infinity;
        const after = known?.last?.entity ?? request.after;
        return { request, matches: await view.find({ ...request, after, limit }), counted: 0, limit };
      },
    );
    this.#progress ??= {
      request,
      matcher: new Matcher(request),
      total: new Total(this.#amounts),
      database: this.#store.feed.head.id,
      tick,
      complete: false,
    };
    // The batch already shows the commits up to its tick; the batches before it do not.
    this.#correct(tick);
    const progress = this.#progress;
    if (!progress) return;
    progress.total.rows += counted;
    for (const { entity } of matches) progress.total.add(entity, 1);
    progress.last = matches.at(-1);
    progress.complete = matches.length < limit;
  }

  /** Applies the notices up to a tick, and forgets the progress if one of them does not say enough. */
  #correct(upTo: number): void {
    const due = this.#notices.filter(({ head }) => head.tick <= upTo);
    this.#notices = this.#notices.filter(({ head }) => head.tick > upTo);
    for (const notice of due)
      if (this.#progress && !apply(this.#progress, notice)) this.#progress = undefined;
  }
}

function apply(progress: Progress, { head, inOrder, changes }: Notice): boolean {
  const { request, matcher, total, last, complete } = progress;
  if (head.id !== progress.database) return false;
  if (head.tick <= progress.tick) return true;
  if (!inOrder) return false;
  progress.tick = head.tick;
  const count = (match: Match | undefined, sign: 1 | -1) => {
    if (match && (complete || (last && matcher.compare(match, last) <= 0))) total.add(match.entity, sign);
  };
  for (const { model, key, previousKey, displaced, before, after } of changes) {
    if (previousKey !== undefined && mentions(request.clauses, previousKey)) return false;
    if (model !== request.table.name) continue;
    count(matcher.match(previousKey ?? key, 0, request.table.peek(before)), -1);
    if (displaced) count(matcher.match(key, 0, request.table.peek(displaced)), -1);
    count(matcher.match(key, 0, request.table.peek(after)), 1);
  }
  return true;
}
