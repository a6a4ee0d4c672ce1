import type { ModelSpec } from '../../model/spec.js';
import { isKey, isPlain, type Json, type JsonObject, type Key } from '../../value/json.js';
import { amended, joined, keepingProblem, operationAt, withWork } from '../build.js';
import { withKey } from '../fields.js';
import { type Row, workOf } from '../row.js';
import { isWork } from '../state.js';
import { mapLocalVersions } from '../versions.js';
import { applyRemoteVersion } from './remote.js';
import { absentRow } from './save.js';

// The moves that change a record's key, or its references to other records.

/** A record of `model` had the key `from`, and now has `to`. */
export interface KeyChange {
  readonly model: string;
  readonly from: Key;
  readonly to: Key;
}

/** Points the row's references at the new key. */
export function followKey(spec: ModelSpec, row: Row, { model, from, to }: KeyChange): Row {
  const next = mapLocalVersions(row, (version) => spec.repoint(version, model, from, to));
  // The new key may clash where the old one did not, and whoever settles the conflict must be shown that.
  const theirs = next.state.kind === 'conflict' && next.state.theirs;
  return theirs ? applyRemoteVersion(spec, next, theirs) : next;
}

/** The same record under a key that the server has not spoken of yet. It remembers its first key. */
export function rekey(spec: ModelSpec, row: Row, to: Key): Row {
  const [model, from] = row.id;
  const moved = mapLocalVersions(row, (version) => withKey(spec, spec.repoint(version, model, from, to), to));
  return amended(moved, { id: [model, to], stableKey: row.stableKey ?? from, stamp: 0, born: 0 });
}

/** The same record under its key as the schema spells it. */
export function respell(spec: ModelSpec, row: Row, key: Key): Row {
  const spelt = (version: JsonObject) => ({ ...version, [spec.layout.key]: key });
  const moved = amended(mapLocalVersions(row, spelt), { id: [row.id[0], key], invalidRemote: undefined });
  const work = workOf(moved);
  return work?.base
    ? amended(moved, { state: keepingProblem(moved, { ...work, base: spelt(work.base) }) })
    : moved;
}

/** A row that the schema refuses may only hold a reference as a create's reply spelt it. */
export function respellReferences(spec: ModelSpec, row: Row): Row {
  return workOf(row) && row.json && spec.decode(row.json).issues
    ? mapLocalVersions(row, (version) => spec.withDecodedReferences(version))
    : row;
}

/** What stays under a key that the server has known, once its record has moved to another. */
export function tombstoneFor({ id, stamp }: Row): Row {
  return amended(absentRow(...id), { stamp, state: { kind: 'tombstone' } });
}

/** Makes one operation of all that a record has, for when the first cannot be sent on its own. */
export function joinOperations(spec: ModelSpec, row: Row): Row {
  const work = workOf(row);
  return work ? withWork(spec, row, keepingProblem(row, { ...work, operations: joined(work) })) : row;
}

/**
 * Breaks a cycle of new records that refer to each other. This record is created without its references to `parent`,
 * and an update at `position` adds them. Undefined if the schema needs one of those references.
 */
export function postponeReferences(
  spec: ModelSpec,
  row: Row,
  parent: { readonly model: string; readonly key: Key },
  position: number,
): Row | undefined {
  const work = workOf(row);
  if (work?.kind !== 'created' || !(isWork(row.state) || row.state.kind === 'blocked')) return undefined;
  const [create, ...later] = work.operations;
  const paths = spec.pathsTo(create.version, parent.model, parent.key);
  const version = create.version && paths.length > 0 && withoutReferences(spec, create.version, paths);
  if (!version || spec.decode(version).issues) return undefined;
  const updates = later.length > 0 ? later : [operationAt({ position, savedAt: create.savedAt })];
  return withWork(spec, row, { ...work, operations: [operationAt(create, version), ...updates] });
}

/** A reference becomes null where the schema allows that. Otherwise it is left out of its object or list. */
function withoutReferences(spec: ModelSpec, json: JsonObject, paths: readonly string[]): JsonObject {
  const isNullable = (path: string) => spec.place(path.replace(/\.\d+(?=\.|$)/g, ''))?.leaf?.nullable;
  const entries = (parent: JsonObject | Json[], prefix: string) =>
    Object.entries(parent).flatMap(([name, part]): [string, Json][] => {
      const path = prefix + name;
      if (isKey(part) && paths.includes(path)) return isNullable(path) ? [[name, null]] : [];
      if (Array.isArray(part)) return [[name, entries(part, `${path}.`).map(([, element]) => element)]];
      return [[name, isPlain(part) ? Object.fromEntries(entries(part, `${path}.`)) : part]];
    });
  return Object.fromEntries(entries(json, ''));
}
