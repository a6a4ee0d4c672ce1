import type { ModelSpec } from '../model/spec.js';
import { isProvisional } from '../value/ids.js';
import type { JsonObject, Key } from '../value/json.js';
import { fieldsToCreate } from './fields.js';
import { type RecordId, type RowFields, workOf } from './row.js';

/** A key of another record, and the path at which it stands. */
export interface Reference {
  readonly model: string;
  readonly key: Key;
  readonly path: string;
}

/** The references that sending `version` would put before the server. A record may name itself by a client's key. */
export function referencesSent(
  spec: ModelSpec,
  [model, key]: RecordId,
  version: JsonObject | null,
): Reference[] {
  const references = version ? spec.referencesIn(fieldsToCreate(spec, version)) : [];
  return references.filter((found) => found.model !== model || found.key !== key || isProvisional(key));
}

/** The versions in a row that were made on this device, and so may hold a key that the server will replace. */
export function localVersions(row: RowFields): JsonObject[] {
  const work = workOf(row);
  const earlier = work?.operations.slice(0, -1).map(({ version }) => version) ?? [];
  return [row.json, work?.attempt?.sent, ...earlier].filter((version) => !!version);
}
