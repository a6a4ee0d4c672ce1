import type { ModelSpec } from '../model/spec.js';
import { type Entry, isTombstone, type Row, serverVersion } from '../store/database/format.js';
import { withLocalVersion, withResolution, withServerVersion } from '../store/reconcile.js';
import type { Table } from '../store/table.js';
import { changedFields, type JsonObject, own, withFields } from '../value/json.js';
import type { Side } from '../value/merge.js';

/** Joins a created record, whose entry was `work`, with the copy of it that a pull brought meanwhile. */
export function withTwin(
  { spec }: Table,
  created: Row,
  work: Entry | undefined,
  twin: Row,
  tick: number,
): Row {
  const { entry, json } = twin;
  const pulled = entry ? entry.base : json;
  if (!pulled) return isTombstone(twin) && created.json ? withServerVersion(spec, created, null) : created;
  // Whoever deletes one of two copies on screen means to keep the other.
  if (json && !created.json && twin.born < savedAt(work)) return { ...twin, stamp: tick, born: 0 };
  if (!json && created.json) return withServerVersion(spec, created, serverVersion(twin));
  const next = withServerVersion(spec, created, pulled);
  if (!entry) return next;
  const twinIsLater = (field?: string) => savedAt(entry, field) > savedAt(work, field);
  // In a conflict it still stands on the old base, and would seem to undo what others have changed since.
  const rebased =
    next.entry?.problem?.kind === 'conflict' ? withResolution(spec, next, pulled, 'mine').json : next.json;
  const both = json && rebased && joinEdits(spec, pulled, json, rebased, twinIsLater);
  return withLocalVersion(spec, next, both ?? (twinIsLater() ? json : next.json), entry.queued, tick);
}

/** When a top-level field was last saved, or else the record. */
function savedAt(entry: Entry | undefined, field?: string): number {
  return (field === undefined ? undefined : own(entry?.savedFields ?? {}, field)) ?? entry?.saved ?? 0;
}

/** The user saw the record twice and edited both. As with any two saves, the later one wins where they clash. */
function joinEdits(
  spec: ModelSpec,
  base: JsonObject,
  twin: JsonObject,
  created: JsonObject,
  twinIsLater: (field?: string) => boolean,
): JsonObject {
  const preferring = (prefer: Side) => spec.merge(base, twin, created, { prefer, unasked: true }).value;
  const [forTwin, forCreated] = [preferring('mine'), preferring('theirs')];
  const byField = withFields(forCreated, forTwin, changedFields(forCreated, forTwin).filter(twinIsLater));
  // Fields from both may break a rule of the schema that each side keeps.
  if (!spec.decode(byField).issues) return byField;
  return twinIsLater() ? forTwin : forCreated;
}
