import type { ModelSpec } from '../model/spec.js';
import { changedFields, equal, type JsonObject, own } from '../value/json.js';
import { withLanded } from '../value/landed.js';
import { type Merged, merge, type Side } from '../value/merge.js';
import { covers, equivalent } from '../value/shape.js';
import { editedFields } from './fields.js';
import type { Work } from './state.js';

// How unsent work is compared with a new version from the server, when some of our own writes may be in that version.

/** The versions that we sent without getting an answer: those of earlier attempts, and that of the last. */
export function writesInDoubt(work: Work): readonly JsonObject[] {
  const [earlier, sent] = [work.base ? work.unconfirmed : [], work.attempt?.sent];
  return sent && !earlier.some((other) => equal(other, sent)) ? [...earlier, sent] : earlier;
}

/** Each version that the server may hold, as far as we know. */
export function mayBeOnServer(work: Work): JsonObject[] {
  return [...(work.base ? [work.base] : []), ...writesInDoubt(work)];
}

function isBaseUnread(work: Work): boolean {
  return work.base !== null && !!work.baseUnread;
}

/**
 * The work's base, plus those of our writes in doubt that `theirs` shows. Merging from there keeps our own write
 * from looking like somebody else's edit.
 */
export function baseWithLanded({ root }: ModelSpec, work: Work, theirs: JsonObject): JsonObject {
  const known = work.base ?? {};
  return writesInDoubt(work).reduce(
    (base, sent) => merge(known, withLanded(known, sent, theirs, root), base, root).value,
    known,
  );
}

interface Sides {
  /** From `baseWithLanded`. */
  readonly arrivedBase: JsonObject;
  readonly mine: JsonObject;
  readonly theirs: JsonObject;
  readonly prefer?: Side;
}

/**
 * Merges a local version with the server's.
 *
 * Undoing a write in doubt counts as an edit, although it restores the base. Say we changed "a" to "b", got no
 * reply, and went back to "a". If the server now shows "B", that may be its rewriting of our "b", so it must clash
 * with "a" rather than win.
 */
export function mergeWithRemote(
  spec: ModelSpec,
  work: Work,
  { arrivedBase, mine, theirs, prefer }: Sides,
): Merged {
  const known = work.base ?? {};
  const base = writesInDoubt(work).reduce((result, sent) => {
    // The old base, but with the value that we sent wherever the user has gone back to the old one.
    const undone = merge(mine, known, sent, spec.root).value;
    return merge(known, result, undone, spec.root).value;
  }, arrivedBase);
  const unread = !equal(known, arrivedBase) || isBaseUnread(work);
  return spec.merge(spec.withLocal(base, mine), mine, spec.withLocal(theirs, mine), { prefer, unread });
}

/**
 * The fields that somebody else has edited in a record that we are deleting. What the server filled in because of
 * our own earlier write, such as an undeclared timestamp, is nobody's edit.
 */
export function editsAgainstDelete(
  spec: ModelSpec,
  work: Work,
  arrivedBase: JsonObject,
  theirs: JsonObject,
): string[] {
  const ours = changedFields((!isBaseUnread(work) && work.base) || {}, arrivedBase);
  return editedFields(spec, arrivedBase, theirs).filter((name) => {
    const field = spec.root.field(name);
    // An undeclared field that only one of the two replies has, or an annotation, says nothing about the record.
    if (
      !field &&
      (ours.length > 0 ||
        !Object.hasOwn(arrivedBase, name) ||
        !Object.hasOwn(theirs, name) ||
        name.includes('@'))
    )
      return false;
    const isSame = ours.includes(name) ? covers : equivalent;
    return !isSame(own(theirs, name), own(arrivedBase, name), field);
  });
}
