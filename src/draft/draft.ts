import type { Issue } from '../errors.js';
import type { Change } from '../model/types/model.js';
import type { Store } from '../store/store.js';
import type { Table } from '../store/table.js';
import { equal, type Fields, type Key } from '../value/json.js';
import { encodeDraft } from './commit.js';
import type { Origin } from './origin.js';
import { type Recipe, runRecipe } from './recipe.js';
import { DraftState } from './state.js';
import type { SaveOptions } from './types.js';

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
    update(recipe: Recipe): Promise<void> {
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
    discard: () => state.discard(),
    subscribe: (listener: (value: Fields) => void) => state.listeners.add(listener),
    save: (options?: SaveOptions) => state.save(options),
  };
}
