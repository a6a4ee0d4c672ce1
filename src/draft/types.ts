import type { Issue } from '../errors.js';
import type { AnyModel, Change, Editable, Entity, KeyOf } from '../model/types/model.js';

/** Options of `edit` and `draft`. */
export interface DraftOptions {
  /** A name under which the draft is stored at each `update` and `checkpoint`, and by which it is opened again. */
  readonly persist?: string | undefined;
}

/** Options of a draft's `save`. */
export interface SaveOptions {
  /** The side that wins where the record changed in the same place. Without it, such a save rejects with `'conflict'`. */
  readonly onConflict?: 'mine' | 'theirs' | undefined;
}

/**
 * A detached copy of a record. Nothing else sees its changes until it is saved.
 *
 * The steps that change `value` take effect at once. Their promise tells when a named draft is stored; it need
 * not be awaited, since a failure also goes to the cache's `onError`.
 */
export interface Draft<M extends AnyModel> {
  /** A plain, mutable deep copy. `update`, `undo`, `redo`, `reset` and `save` replace it with a new one. */
  readonly value: Editable<M>;
  /** The record's key; undefined for a new record whose key is not given yet. */
  readonly key: KeyOf<M> | undefined;
  /** The name it is persisted under, if any. */
  readonly name: string | undefined;
  /** Whether saving would create a record. */
  readonly isNew: boolean;
  /** Whether `value` differs from what the draft was opened with, or last saved as. */
  readonly isDirty: boolean;
  /** Whether `undo` would change anything. */
  readonly canUndo: boolean;
  /** Whether `redo` would change anything. */
  readonly canRedo: boolean;
  /** The paths at which `value` has changed. */
  changes(): Change[];
  /** What the schema has against `value`; empty if it is valid. */
  validate(): Issue[];
  /** Changes a new copy of `value`, as one undo step. If the recipe throws, nothing changes. */
  update(recipe: (value: Editable<M>) => void): Promise<void>;
  /** Makes direct changes to `value` an undo step, tells subscribers and persists a named draft. */
  checkpoint(): Promise<void>;
  /** Goes back one step. Direct changes since the last step count as one. */
  undo(): Promise<void>;
  /** Goes forward again after `undo`. */
  redo(): Promise<void>;
  /** Returns to the value that the draft was opened with, as a step that can be undone. */
  reset(): Promise<void>;
  /** Drops the changes, the history and the persisted copy. */
  discard(): Promise<void>;
  /** Calls `listener` after each step and each save. Returns the function that unsubscribes. */
  subscribe(listener: (value: Editable<M>) => void): () => void;
  /**
   * Applies the draft's own changes to the record as it is by now, and resolves to the entity once that is stored.
   * A failed save leaves the draft as it was.
   */
  save(options?: SaveOptions): Promise<Entity<M>>;
}
