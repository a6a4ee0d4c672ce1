import type { ModelSpec } from '../model/spec.js';
import { changedFields, equal, type JsonObject, own, withFields } from '../value/json.js';
import { withLanded } from '../value/landed.js';
import { type Merged, merge, type Side } from '../value/merge.js';
import { covers, equivalent } from '../value/shape.js';
import type { Entry, Row } from './database/format.js';

// The pure rules by which a save, the server's word and the user's decision each move a row.

/** The top-level fields in which two versions differ by somebody's edit. */
export function editedFields(spec: ModelSpec, a: JsonObject, b: JsonObject): string[] {
  const { serverFields, localFields, key } = spec.layout;
  return changedFields(a, b).filter(
    (name) => name !== key && !serverFields.includes(name) && !localFields.includes(name),
  );
}

/** Drops an entry that has nothing left to send, settle or wait for. */
export function tidy(spec: ModelSpec, row: Row): Row {
  const { entry, json } = row;
  if (!entry || entry.attempt || entry.unconfirmed?.length || entry.problem?.kind === 'conflict') return row;
  if (!entry.base) return json ? row : { ...row, entry: undefined };
  if (!json || editedFields(spec, entry.base, json).length > 0) return row;
  return { ...row, json: spec.withLocal(entry.base, json), entry: undefined };
}

/** A save, or a delete if `json` is null. */
export function withLocalVersion(
  spec: ModelSpec,
  row: Row,
  json: JsonObject | null,
  queued: number,
  tick: number,
): Row {
  const edited = row.json && json ? editedFields(spec, row.json, json) : undefined;
  if (edited?.length === 0) return { ...row, json };
  const base = row.json && spec.shared(row.json);
  const earlier = row.entry ?? { base, queued, ...(row.unread && base && { unconfirmed: [base] }) };
  const problem = row.entry?.problem;
  const entry: Entry = {
    ...earlier,
    saved: tick,
    savedFields: edited && {
      ...row.entry?.savedFields,
      ...Object.fromEntries(edited.map((name) => [name, tick])),
    },
    removed: json ? undefined : (row.json ?? undefined),
    // A save is the way out of a refusal, but says nothing about a conflict or a create in doubt.
    problem: problem?.kind === 'rejected' || problem?.kind === 'blocked' ? undefined : problem,
  };
  const saved = { ...row, json, entry, abandoned: undefined, unread: undefined };
  if (problem?.kind !== 'conflict') return tidy(spec, saved);
  const merged = withServerVersion(spec, saved, problem.theirs);
  // Taking back the last edit of a record that the server has deleted must not make the saved record vanish.
  return json && !merged.json ? saved : merged;
}

/** Moves the base to the server's version, or to its absence, and carries the local work along. */
export function withServerVersion(spec: ModelSpec, row: Row, version: JsonObject | null): Row {
  const { entry, json } = row;
  const theirs = version && spec.shared(version);
  if (!entry) return { ...row, json: theirs && spec.withLocal(theirs, json) };
  if (!theirs) return withServerDeletion(spec, row, entry);

  const base = baseWithLanded(spec, entry, theirs);
  const merged = json && mergeWork(spec, entry, base, json, theirs);
  const paths = merged ? merged.clashes : editsAgainstDelete(spec, entry, base, theirs);
  if (paths.length > 0) return { ...row, entry: { ...entry, problem: { kind: 'conflict', theirs, paths } } };

  const stillInDoubt = (sent: JsonObject) => {
    const rebased = merge(base, sent, theirs, spec.root).value;
    return editedFields(spec, theirs, rebased).length > 0 ? [rebased] : [];
  };
  const { attempt, problem } = entry;
  const [sent] = attempt?.op === 'update' && attempt.sent ? stillInDoubt(attempt.sent) : [];
  const next: Entry = {
    ...entry,
    base: theirs,
    attempt: attempt?.op === 'delete' ? attempt : attempt && sent && { ...attempt, sent },
    unconfirmed: entry.unconfirmed?.flatMap(stillInDoubt),
    problem: problem?.kind === 'conflict' || problem?.kind === 'uncertain' ? undefined : problem,
  };
  return tidy(spec, { ...row, json: merged?.value ?? null, entry: next });
}

function writesInDoubt({ unconfirmed = [], attempt }: Entry): readonly JsonObject[] {
  return attempt?.sent ? [...unconfirmed, attempt.sent] : unconfirmed;
}

/** The base is a confirmed write of ours as it was sent, not yet as the server holds it. */
function isUnread({ unconfirmed = [], base }: Entry): boolean {
  return unconfirmed.some((sent) => equal(sent, base));
}

/** The entry's base, plus whatever of our unconfirmed writes `theirs` shows. */
function baseWithLanded({ root }: ModelSpec, entry: Entry, theirs: JsonObject): JsonObject {
  const known = entry.base ?? {};
  return writesInDoubt(entry).reduce(
    (base, sent) => merge(known, withLanded(known, sent, theirs, root), base, root).value,
    known,
  );
}

/**
 * Merges the local version with the server's. Taking back a write in doubt is an edit too, though it restores the
 * base: a third value in that place may be the server's rewriting of that write, and must not win unasked.
 */
function mergeWork(
  spec: ModelSpec,
  entry: Entry,
  landed: JsonObject,
  json: JsonObject,
  theirs: JsonObject,
  prefer?: Side,
): Merged {
  const known = entry.base ?? {};
  const base = writesInDoubt(entry).reduce((result, sent) => {
    const takenBack = merge(json, known, sent, spec.root).value;
    return merge(known, result, takenBack, spec.root).value;
  }, landed);
  const unread = !equal(known, landed) || isUnread(entry);
  return spec.merge(spec.withLocal(base, json), json, spec.withLocal(theirs, json), { prefer, unread });
}

/** Our own write also makes the server fill things in, such as undeclared timestamps, and those are nobody's edit. */
function editsAgainstDelete(spec: ModelSpec, entry: Entry, base: JsonObject, theirs: JsonObject): string[] {
  const ours = changedFields((!isUnread(entry) && entry.base) || {}, base);
  return editedFields(spec, base, theirs).filter((name) => {
    const field = spec.root.field(name);
    if (ours.length > 0 && !field) return false;
    return !(ours.includes(name) ? covers : equivalent)(own(theirs, name), own(base, name), field);
  });
}

function withServerDeletion(spec: ModelSpec, row: Row, entry: Entry): Row {
  const { json } = row;
  const { base, queued, saved, attempt, problem } = entry;
  if (!base)
    return problem?.kind === 'conflict'
      ? tidy(spec, { ...row, entry: { ...entry, problem: undefined } })
      : row;
  // The delete was our own, and the key has been used again since.
  if (json && attempt?.op === 'delete') return { ...row, entry: { base: null, queued, saved } };
  const paths = json ? editedFields(spec, base, json) : [];
  if (paths.length === 0) return { ...row, json: null, entry: undefined };
  return { ...row, entry: { ...entry, problem: { kind: 'conflict', theirs: null, paths } } };
}

/**
 * The server has confirmed the attempt: what was sent becomes the base, and later edits stay on top.
 * `reply` is the write's own answer, so in the fields that were sent it shows only the server's rewriting.
 */
export function withConfirmation(spec: ModelSpec, row: Row, reply: JsonObject | undefined): Row {
  const { entry, json } = row;
  const sent = entry?.attempt?.sent;
  if (!entry || !sent) return withServerVersion(spec, row, null);
  const theirs = reply && spec.shared(reply);
  const base = theirs
    ? withFields(sent, theirs, changedFields(entry.base ?? {}, entry.base ? sent : { ...sent, ...theirs }))
    : sent;
  const local =
    json &&
    merge(spec.withLocal(sent, json), json, spec.withLocal(base, json), spec.root, { echo: true }).value;
  const { queued, saved, removed } = entry;
  const confirmed = { ...row, json: local, entry: { base, queued, saved, removed } };
  if (theirs) return withServerVersion(spec, confirmed, theirs);
  const rest = tidy(spec, confirmed);
  // Until it is read, the base lacks what the server has filled in. Listing it here tells that from an edit.
  return rest.entry ? { ...rest, entry: { ...rest.entry, unconfirmed: [base] } } : { ...rest, unread: true };
}

/** Settles a conflict with `theirs`: a side wins the clashing paths, or `choice` is the whole outcome. */
export function withResolution(
  spec: ModelSpec,
  row: Row,
  theirs: JsonObject | null,
  choice: Side | JsonObject,
): Row {
  const { entry, json } = row;
  if (!entry) return row;
  const local = json ?? entry.removed;
  let outcome: JsonObject | null;
  if (typeof choice !== 'string') outcome = choice;
  else if (json && theirs)
    outcome = mergeWork(spec, entry, baseWithLanded(spec, entry, theirs), json, theirs, choice).value;
  else outcome = choice === 'mine' ? json : theirs && spec.withLocal(theirs, local);
  const next: Entry = {
    base: theirs,
    queued: entry.queued,
    saved: entry.saved,
    removed: outcome ? undefined : local,
  };
  return tidy(spec, { ...row, json: outcome, etag: undefined, entry: next });
}

/** Gives up the unsent work, for the server's newest known version. */
export function withoutWork(spec: ModelSpec, row: Row, version: JsonObject | null): Row {
  return {
    ...row,
    json: version && spec.withLocal(version, row.json ?? row.entry?.removed),
    entry: undefined,
  };
}
