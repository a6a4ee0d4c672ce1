import type { Notice, RowChange } from '../store/feed.js';
import type { Store } from '../store/store.js';
import type { Fields } from '../value/json.js';
import { mentions } from './filter.js';
import { sameElements, tablesIncluded, withRelations } from './relations.js';
import type { Request } from './request.js';
import { inView } from './view.js';
import { roomFor, Window } from './window.js';

/** Keeps a result current by patching it with each commit, and reads again only when it cannot. */
export class LiveQuery {
  readonly #store: Store;
  /** Replaced keys in its filter are brought up to date at each read. */
  #request: Request;
  readonly #listener: (rows: readonly Fields[]) => void;
  readonly #onReadError: (error: unknown) => void;
  readonly #included: ReadonlySet<string>;
  readonly #unsubscribe: () => void;
  #window: Window | undefined;
  /** The notices that arrive during a read; undefined at other times. */
  #backlog: Notice[] | undefined;
  #emitted: readonly Fields[] | undefined;
  #stopped = false;

  constructor(
    store: Store,
    request: Request,
    listener: (rows: readonly Fields[]) => void,
    onReadError = store.onError,
  ) {
    this.#store = store;
    this.#onReadError = onReadError;
    this.#request = request;
    this.#listener = listener;
    this.#included = new Set(
      tablesIncluded(store.tables, request.table, request.includes).map(({ name }) => name),
    );
    this.#unsubscribe = store.feed.subscribe((notice) => this.#hear(notice));
    void this.#load();
  }

  stop(): void {
    this.#stopped = true;
    this.#unsubscribe();
  }

  async #load(): Promise<void> {
    const { table, limit, includes } = this.#request;
    const backlog: Notice[] = [];
    this.#backlog = backlog;
    this.#window = undefined;
    try {
      const [[request, matches, rows], tick] = await inView(this.#store, undefined, async (view) => {
        const request = await view.current(this.#request);
        this.#request = request;
        const found = await view.find({ ...request, limit: roomFor(request) });
        const shown = found.slice(0, limit).map(({ entity }) => entity);
        return [request, found, await withRelations(view, table, shown, includes)] as const;
      });
      this.#window = new Window(request, matches, tick);
      this.#emit(rows);
    } catch (error) {
      if (!this.#stopped && !(this.#store.ending.aborted && this.#emitted)) this.#onReadError(error);
    }
    this.#backlog = undefined;
    for (const notice of backlog) if (this.#window || this.#backlog) this.#hear(notice);
  }

  #hear(notice: Notice): void {
    if (this.#stopped) return;
    if (this.#backlog) return void this.#backlog.push(notice);
    const window = this.#window;
    if (window && notice.inOrder && notice.head.tick <= window.tick) return;
    if (!window || !notice.inOrder) return void this.#load();
    window.tick = notice.head.tick;
    const relatedChanged =
      this.#included.size > 0 && notice.changes.some(({ model }) => this.#included.has(model));
    // The filter may name a key that has just been replaced.
    const keysMoved = notice.changes.some(
      ({ previousKey }) => previousKey !== undefined && mentions(this.#request.clauses, previousKey),
    );
    if (relatedChanged || keysMoved) return void this.#load();
    const before = this.#included.size > 0 ? window.rows : undefined;
    const outcome = this.#tryPatch(window, notice.changes);
    if (outcome === 'untouched') return;
    if (outcome === 'unknown' || (before && !sameElements(before, window.rows))) void this.#load();
    else if (!before) this.#emit(window.rows);
  }

  #tryPatch(window: Window, changes: readonly RowChange[]) {
    try {
      return window.patch(changes);
    } catch {
      // A filter threw. The read that follows meets the same error and reports it.
      return 'unknown';
    }
  }

  #emit(rows: Fields[]): void {
    if (this.#stopped || sameElements(rows, this.#emitted)) return;
    this.#emitted = Object.freeze(rows);
    try {
      this.#listener(this.#emitted);
    } catch (error) {
      this.#store.onError(error);
    }
  }
}
