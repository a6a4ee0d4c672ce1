import { configError } from '../errors.js';
import type { Encoded } from '../model/codecs/converter.js';
import { reviveFields } from '../model/codecs/snapshot.js';
import { orThrow } from '../model/spec.js';
import { withKey } from '../record/fields.js';
import { withCurrentKeys } from '../store/keys.js';
import { type Store, USER_COMMIT } from '../store/store.js';
import type { Table } from '../store/table.js';
import { inOrder } from '../value/in-order.js';
import { equal, type Fields, type JsonObject } from '../value/json.js';
import { Listeners } from '../value/listeners.js';
import { merge, type Side } from '../value/merge.js';
import { commitDraft, encodeDraft } from './commit.js';
import { History } from './history.js';
import { type Origin, originOf } from './origin.js';
import type { SaveOptions } from './types.js';

/** The draft as it was when `save` was called. */
interface Saving {
  snapshot: JsonObject;
  encoded: Encoded;
  /** The draft was discarded since, so going back to its first value was no edit. */
  discarded: boolean;
}

/** A draft's value, history and origin, and the writes that store them. */
export class DraftState {
  readonly name: string | undefined;
  readonly listeners: Listeners<[Fields]>;
  origin: Origin;
  history: History;
  value: Fields;
  readonly #store: Store;
  readonly #table: Table;
  readonly #saving = new Set<Saving>();
  /** A new record's draft is stored even while unchanged, until it is discarded. */
  #discarded = false;
  /** Saves and writes of the stored copy go one at a time, so a second click cannot create a second record. */
  readonly #enqueue = inOrder();
  /** A write of the stored copy that has not begun, and so will take in further steps too. */
  #nextPersist: Promise<void> | undefined;

  constructor(store: Store, table: Table, origin: Origin, name: string | undefined, snapshot: JsonObject) {
    this.#store = store;
    this.#table = table;
    this.name = name;
    this.origin = origin;
    this.listeners = new Listeners(store.onError);
    this.history = new History(origin.before, snapshot);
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

  discard(): Promise<void> {
    this.#discarded = true;
    for (const saving of this.#saving) saving.discarded = true;
    this.#restart(this.origin.before);
    return this.announce();
  }

  async save({ onConflict }: SaveOptions = {}): Promise<Fields> {
    if (onConflict !== undefined && onConflict !== 'mine' && onConflict !== 'theirs')
      throw configError(`onConflict is 'mine' or 'theirs', not "${onConflict}".`);
    const encoded = encodeDraft(this.#table, this.origin, this.value);
    const saving = { snapshot: this.snapshot(), encoded, discarded: false };
    this.#saving.add(saving);
    // The save removes the stored copy, so later steps need a write of their own.
    this.#nextPersist = undefined;
    return this.#enqueue(() => this.#commit(saving, onConflict));
  }

  async #commit(saving: Saving, prefer: Side | undefined): Promise<Fields> {
    const { origin, name } = this;
    const [store, table] = [this.#store, this.#table];
    try {
      const { json } = orThrow(saving.encoded, table.name, (origin.base && origin.key) ?? undefined);
      const [row, own, tick] = await store.write(USER_COMMIT, async (writer) => {
        if (name !== undefined) writer.removeMeta('draft', table.name, name);
        const own = await withCurrentKeys(writer, writer.tables, table, json);
        return [await commitDraft(writer, table, origin, own, prefer), own, writer.tick] as const;
      });
      const entity = store.entity(table, row, tick);
      if (!row?.json || !entity)
        throw table.notFound(origin.key ?? '', 'Its stored version is invalid; see $sync.problems().');
      const key = row.id[1];
      this.#rebaseOnSaved(
        originOf(table, key, row.json),
        originOf(table, key, withKey(table.spec, own, key)),
        saving,
      );
      return entity;
    } finally {
      this.#saving.delete(saving);
    }
  }

  /**
   * Whatever was typed while the save was under way stays, on top of what was stored. If it clashes with a change
   * that the save took in, it stays on top of the draft's `own` version, so that the next save meets that clash.
   */
  #rebaseOnSaved(stored: Origin, own: Origin, saved: Saving): void {
    const { root } = this.#table.spec;
    const present = { snapshot: this.snapshot() };
    const waiting = [...this.#saving].filter((other) => other !== saved);
    const laterEdits: { snapshot: JsonObject; discarded?: boolean }[] = [present, ...waiting];
    for (const version of laterEdits) {
      const from = saved.discarded && !version.discarded ? this.origin.before : saved.snapshot;
      version.snapshot = merge(from, version.snapshot, own.before, root).value;
    }
    const onto = ({ before }: Origin, snapshot: JsonObject) => merge(own.before, snapshot, before, root);
    const origin = laterEdits.some(({ snapshot }) => onto(stored, snapshot).clashes.length > 0)
      ? own
      : stored;
    for (const version of laterEdits) version.snapshot = onto(origin, version.snapshot).value;
    for (const next of waiting) next.encoded = encodeDraft(this.#table, origin, this.revive(next.snapshot));
    this.origin = !this.origin.base || this.origin.startedNew ? { ...origin, startedNew: true } : origin;
    this.#restart(present.snapshot);
    if (this.history.hasPast) void this.#persist();
    this.listeners.emit(this.value);
  }

  #restart(present: JsonObject): void {
    this.history = new History(this.origin.before, present);
    this.value = this.revive(present);
  }

  #persist(): Promise<void> {
    const { name } = this;
    if (name === undefined) return Promise.resolve();
    if (this.#nextPersist) return this.#nextPersist;
    const model = this.#table.name;
    const stored = this.#enqueue(() => {
      if (this.#nextPersist === stored) this.#nextPersist = undefined;
      const [origin, value] = [this.origin, this.history.present];
      const untouched = equal(value, origin.before) && (origin.base !== null || this.#discarded);
      return this.#store.write(USER_COMMIT, (writer) => {
        if (untouched) writer.removeMeta('draft', model, name);
        else writer.putMeta(['draft', model, name], { ...origin, model, name, value });
      });
    });
    stored.catch(this.#store.onError);
    this.#nextPersist = stored;
    return stored;
  }
}
