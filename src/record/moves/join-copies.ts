import type { ModelSpec } from '../../model/spec.js';
import { changedFields, type JsonObject, type Key, own, withFields } from '../../value/json.js';
import type { Side } from '../../value/merge.js';
import { covers } from '../../value/shape.js';
import { amended, joined, keepingProblem, withWork } from '../build.js';
import { contentOf, editedFields, isDefault, uniqueValuesNotIn } from '../fields.js';
import { mayBeOnServer } from '../rebase.js';
import { isDeletedOnServer, lastSeen, type Row, remoteVersion, workOf } from '../row.js';
import { isProblem, isWork, lastOperation, type Work } from '../state.js';
import { checkClaim, dropClaim } from './claims.js';
import { resolve } from './problems.js';
import { applyRemoteVersion } from './remote.js';
import { save } from './save.js';
import { type Confirmation, confirmWrite } from './send.js';

// A create's key may turn out to be one that the cache holds already. The user then has two copies of one record on
// screen, and may have edited both. These moves make one row of them. `created` is the create's row, already under
// that key, and `position` is the end of the outbox.

/** The other copy is the create's own record, which a pull brought before the reply did. */
export function joinPulledCopy(
  spec: ModelSpec,
  created: Row,
  pulledCopy: Row,
  confirmation: Confirmation,
  position: number,
): Row {
  const [createWork, copyWork] = [workOf(created), workOf(pulledCopy)];
  const confirmed = confirmWrite(spec, created, { ...confirmation, etag: undefined });
  const { json } = pulledCopy;
  const pulled = copyWork ? copyWork.base : json;
  if (!pulled)
    return isDeletedOnServer(pulledCopy) && confirmed.json
      ? applyRemoteVersion(spec, confirmed, null)
      : confirmed;
  // Whoever deletes one of two copies on screen means to keep the other.
  if (json && !confirmed.json && pulledCopy.born < savedAt(createWork))
    return standingFor(created, pulledCopy, confirmation);
  // Only the copy has been edited. Its work stays as it is, with what it has sent and any problem that it has met.
  if (
    json &&
    copyWork &&
    confirmed.json &&
    !workOf(confirmed) &&
    (copyWork.attempt || isProblem(pulledCopy.state))
  )
    return amended(standingFor(created, pulledCopy, confirmation), {
      json: spec.withLocal(json, { ...confirmed.json, ...json }),
    });
  if (!json && confirmed.json) return applyRemoteVersion(spec, confirmed, remoteVersion(pulledCopy));
  const checked = confirmation.isExempt
    ? checkClaim(spec, confirmed, spec.withoutLocal(pulled), confirmation.isExempt)
    : dropClaim(confirmed);
  const next = applyRemoteVersion(spec, checked, pulled);
  if (!copyWork) return next;
  const isCopyLater = (field?: string) => savedAt(copyWork, field) > savedAt(createWork, field);
  // A row in conflict is still on its old base, and would seem to undo what others have changed since.
  const rebased = next.state.kind === 'conflict' ? resolve(spec, next, pulled, 'mine').json : next.json;
  const both = json && rebased && joinEdits(spec, pulled, json, rebased, isCopyLater);
  return saveOfBoth(spec, next, both ?? (isCopyLater() ? json : next.json), [createWork, copyWork], position);
}

/** If a field was edited on both copies, the later save wins. */
function joinEdits(
  spec: ModelSpec,
  base: JsonObject,
  copy: JsonObject,
  created: JsonObject,
  isCopyLater: (field?: string) => boolean,
): JsonObject {
  const preferring = (prefer: Side) => spec.merge(base, copy, created, { prefer, unasked: true }).value;
  const [forCopy, forCreated] = [preferring('mine'), preferring('theirs')];
  const byField = withFields(forCreated, forCopy, changedFields(forCreated, forCopy).filter(isCopyLater));
  // A mix of both may break a rule of the schema that each side keeps.
  if (!spec.decode(byField).issues) return byField;
  return isCopyLater() ? forCopy : forCreated;
}

/**
 * Whether the server answered a create with the record `held`, as a find-or-create route does. The alternative is
 * that it deleted that record and used its key again, and the reply then shows what we sent.
 */
export function wasFound(
  spec: ModelSpec,
  held: JsonObject,
  sent: JsonObject,
  reply: JsonObject = {},
): boolean {
  const shows = (stored: JsonObject) => (name: string) =>
    covers(own(stored, name), own(sent, name), spec.root.field(name));
  const content = contentOf(spec, sent);
  const differing = Object.keys(content).filter((name) => !shows(held)(name));
  if (differing.length === 0) return true;
  if (differing.some((name) => own(reply, name) !== undefined)) return !differing.some(shows(reply));
  // The reply says nothing, but a record can only have been found by a value that the two share.
  return uniqueValuesNotIn(spec, content, {}).some(
    ([name]) => shows(held)(name) && !isDefault(spec, sent, name),
  );
}

/** Whether the create has overtaken work on `found` that was to delete it, or to free a value that the create has. */
export function cameTooEarly(spec: ModelSpec, created: Row, found: Row): boolean {
  const [work, mine, edited] = [workOf(found), created.json, found.json];
  if (!work || !mine) return false;
  // The record may have given up a value before the create took it, though its delete came later.
  const freedEarlier = (name?: string) => savedAt(work, name) < savedAt(workOf(created));
  const wasFreedEarlier = ([name, value]: [string, Key]) =>
    own(work.base ?? {}, name) === value && freedEarlier(name);
  if (!edited)
    return isWork(found.state) && (freedEarlier() || uniqueValuesNotIn(spec, mine, {}).some(wasFreedEarlier));
  const wasMatched = (name: string) => (version: JsonObject) =>
    covers(own(version, name), own(mine, name), spec.root.field(name));
  return fieldsToApply(spec, created, found, edited).some((name) =>
    mayBeOnServer(work).some(wasMatched(name)),
  );
}

/** The server made nothing, and answered with a record that the cache held before. The later intention wins. */
export function joinFoundRecord(
  spec: ModelSpec,
  created: Row,
  found: Row,
  confirmation: Confirmation,
  position: number,
): Row {
  const standing = standingFor(created, found, confirmation);
  const row = confirmation.reply ? applyRemoteVersion(spec, standing, confirmation.reply) : standing;
  const current = row.json ?? remoteVersion(row);
  const isDeletedLater = !row.json && savedAt(workOf(found)) > savedAt(workOf(created));
  if (!created.json || !current || isDeletedLater) return row;
  const both = withFields(current, created.json, fieldsToApply(spec, created, found, current));
  const valid = spec.decode(both).issues ? withFields(current, created.json, spec.root.fieldNames) : both;
  const json = spec.withLocal(valid, { ...created.json, ...lastSeen(found) });
  return saveOfBoth(spec, row, json, [workOf(created), workOf(found)], position);
}

/** The fields that the user chose for the new record, that `current` lacks, and that no later edit of `found` has set. */
function fieldsToApply(spec: ModelSpec, created: Row, found: Row, current: JsonObject): string[] {
  const mine = created.json ?? {};
  const [createWork, foundWork] = [workOf(created), workOf(found)];
  const editedOnFound = foundWork?.base && found.json ? editedFields(spec, foundWork.base, found.json) : [];
  const chosenAt = (name: string) => own(createWork?.fieldsSavedAt ?? {}, name);
  return Object.keys(contentOf(spec, mine)).filter((name) => {
    if (covers(own(current, name), own(mine, name), spec.root.field(name))) return false;
    if (chosenAt(name) === undefined && isDefault(spec, mine, name)) return false;
    const createdAt = chosenAt(name) ?? createWork?.operations[0].position ?? 0;
    return !editedOnFound.includes(name) || savedAt(foundWork, name) < createdAt;
  });
}

/** Saves the joined version as one operation, which stands where the earlier of the two copies' work did. */
function saveOfBoth(
  spec: ModelSpec,
  row: Row,
  json: JsonObject | null,
  copies: readonly (Work | undefined)[],
  position: number,
): Row {
  const saved = save(spec, row, json, { position, followsOtherWork: false });
  const work = workOf(saved);
  const earliest = Math.min(position, ...copies.map((copy) => copy?.operations[0].position ?? position));
  return work
    ? withWork(spec, saved, keepingProblem(saved, { ...work, operations: joined(work, earliest) }))
    : saved;
}

/** `other`, as the row that the create's first key leads to from now on. */
function standingFor(created: Row, other: Row, { tick }: Confirmation): Row {
  return amended(other, { stableKey: created.stableKey, stamp: tick, born: 0, etag: undefined });
}

/** When a top-level field was last saved, or else the record. */
function savedAt(work: Work | undefined, field?: string): number {
  const ofField = field === undefined ? undefined : own(work?.fieldsSavedAt ?? {}, field);
  return ofField ?? (work ? lastOperation(work).savedAt : 0);
}
