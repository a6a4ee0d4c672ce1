import type { ModelSpec } from '../../model/spec.js';
import type { JsonObject } from '../../value/json.js';
import { amended, keepingProblem, withWork } from '../build.js';
import { type Row, workOf } from '../row.js';
import { mapLocalVersions } from '../versions.js';
import { applyRemoteVersion } from './remote.js';

/** Brings every version that a row holds to the model's present version. */
export function migrateVersions(spec: ModelSpec, row: Row, migrate: (json: JsonObject) => JsonObject): Row {
  const forServer = (json: JsonObject) => spec.withoutLocal(migrate(json));
  const local = amended(mapLocalVersions(row, migrate, forServer), {
    etag: undefined,
    summary: undefined,
    claim: undefined,
  });
  const work = workOf(local);
  if (!work) return local;
  // An erased base holds only the key, and its digest is of the old shape. It will match no version any more.
  const onNewBase =
    work.base && !work.baseDigest
      ? { ...work, base: forServer(work.base), unconfirmed: work.unconfirmed.map(forServer) }
      : work;
  const state = keepingProblem(local, onNewBase);
  const migrated = amended(local, { state });
  // A conflict names its paths, which the migration may have changed.
  if (state.kind === 'conflict')
    return applyRemoteVersion(spec, migrated, state.theirs && forServer(state.theirs));
  return withWork(spec, migrated, state);
}
