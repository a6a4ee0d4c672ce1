import { configError, type Issue } from '../errors.js';
import { reviveFields } from '../model/snapshot.js';
import { orThrow } from '../model/spec.js';
import type { Change } from '../model/types.js';
import { type Store, USER_WRITE } from '../store/store.js';
import type { Table } from '../store/table.js';
import { equal, type Fields, type JsonObject, type Key } from '../value/json.js';
import { Listeners } from '../value/listeners.js';
import { merge } from '../value/merge.js';
import { commitDraft, encodeDraft } from './commit.js';
import { History } from './history.js';
import { type Origin, originOf } from './origin.js';
import type { SaveOptions } from './types.js';

class DraftState {
  readonly name: string | undefined;
  readonly listeners: Listeners<[Fields]>;
  origin: Origin;
  history: History;
  value: Fields;
  /** The history that `discard` began; a new record's draft is otherwise stored even while unchanged. */
  discarded: History | undefined;
  readonly #store: Store;
  readonly #table: Table;
  /** Saves and writes of the stored copy go one at a time, so a second click cannot create a second record. */
  #queue: Promise<unknown> = Promise.resolve();

  constructor(store: Store, table: Table, origin: Origin, name: string | undefined, snapshot: JsonObject) {
    this.#store = store;
    this.#table = table;
    this.name = name;
    this.origin = origin;
    this.listeners = new Listeners(store.onError);
    this.history = new History(origin.before);
    this.history.record(snapshot);
    this.value = this.revive(snapshot);
  }

  snapshot(): JsonObject {
    return this.#table.spec.snapshot(this.value);
  }

  revive(snapshot: JsonObject): Fields {
    const { spec } = this.#table;
    return spec.withComputed(reviveFields(snapshot, spec.root));
  }

  /** Records direct changes, moves in the history, and shows where that led. */
  step(move: (history: History) => void): Promise<void> {
    this.history.record(this.snapshot());
    move(this.history);
    this.value = this.revive(this.history.present);
    return this.announce();
  }

  announce(): Promise<void> {
    const stored = this.#persist();
    this.listeners.emit(this.value);
    return stored;
  }

  save({ onConflict }: SaveOptions = {}): Promise<Fields> {
    const [store, table] = [this.#store, this.#table];
    return this.#enqueue(async () => {
      if (onConflict !== undefined && onConflict !== 'mine' && onConflict !== 'theirs') {
        throw configError(`onConflict is 'mine' or 'theirs', not "${onConflict}".`);
      }
      const { origin, name } = this;
      const sent = this.snapshot();
      const { json } = orThrow(
        encodeDraft(table, origin, this.value),
        table.name,
        origin.base ? (origin.key ?? undefined) : undefined,
      );
      const [row, tick] = await store.write(USER_WRITE, async (writer) => {
        if (name !== undefined) writer.removeMeta('draft', table.name, name);
        return [await commitDraft(writer, table, origin, json, onConflict), writer.tick] as const;
      });
      const entity = store.entity(table, row, tick);
      if (!row?.json || !entity)
        throw table.notFound(origin.key ?? '', 'Its stored version is invalid; see $sync.problems().');
      this.origin = originOf(table, row.id[1], row.json);
      // Whatever was typed while the save was under way stays, on top of what was saved.
      const present = merge(sent, this.snapshot(), this.origin.before, table.spec.root).value;
      this.history = new History(this.origin.before);
      this.history.record(present);
      this.value = this.revive(present);
      if (this.history.hasPast) void this.#persist();
      this.listeners.emit(this.value);
      return entity;
    });
  }

  #persist(): Promise<void> {
    const { name } = this;
    if (name === undefined) return Promise.resolve();
    const model = this.#table.name;
    const stored = this.#enqueue(() => {
      const [origin, value] = [this.origin, this.history.present];
      return this.#store.write(USER_WRITE, (writer) => {
        const untouched =
          equal(value, origin.before) && (origin.base !== null || this.discarded === this.history);
        if (untouched) writer.removeMeta('draft', model, name);
        else writer.putMeta(['draft', model, name], { ...origin, model, name, value });
      });
    });
    stored.catch(this.#store.onError);
    return stored;
  }

  #enqueue<T>(work: () => Promise<T>): Promise<T> {
    const result = this.#queue.then(work);
    this.#queue = result.catch(() => {});
    return result;
  }
}

/** The untyped `Draft`. It has closures rather than private fields, so that it works inside a framework's proxy. */
export function openDraft(
  store: Store,
  table: Table,
  origin: Origin,
  name?: string,
  snapshot = origin.before,
) {
  const state = new DraftState(store, table, origin, name, snapshot);
  const changedDirectly = () => !equal(state.snapshot(), state.history.present);
  return {
    name,
    get value(): Fields {
      return state.value;
    },
    get key(): Key | undefined {
      return table.spec.keyOf(state.value);
    },
    get isNew(): boolean {
      return state.origin.base === null;
    },
    get isDirty(): boolean {
      return !equal(state.snapshot(), state.origin.before);
    },
    get canUndo(): boolean {
      return state.history.hasPast || changedDirectly();
    },
    get canRedo(): boolean {
      return state.history.hasFuture && !changedDirectly();
    },
    changes: (): Change[] => table.spec.changes(state.origin.before, state.snapshot()),
    validate: (): Issue[] => encodeDraft(table, state.origin, state.value).issues ?? [],
    update(recipe: (value: Fields) => unknown): Promise<void> {
      const next = state.revive(state.snapshot());
      runRecipe(recipe, next);
      const changed = table.spec.snapshot(next);
      return state.step((history) => history.record(changed));
    },
    checkpoint(): Promise<void> {
      state.history.record(state.snapshot());
      return state.announce();
    },
    undo: () => state.step((history) => history.back()),
    redo: () => state.step((history) => history.forward()),
    reset: () => state.step((history) => history.record(state.origin.before)),
    discard(): Promise<void> {
      state.history = new History(state.origin.before);
      state.discarded = state.history;
      state.value = state.revive(state.origin.before);
      return state.announce();
    },
    subscribe: (listener: (value: Fields) => void) => state.listeners.add(listener),
    save: (options?: SaveOptions) => state.save(options),
  };
}

export function runRecipe(recipe: (value: Fields) => unknown, value: Fields): void {
  if (recipe(value) instanceof Promise) {
    throw configError(
      'A recipe must be synchronous, or its later changes would be lost. Await first, then call update().',
    );
  }
}
