import { nameRecord } from '../../errors.js';
import type { Table } from '../../store/table.js';
import type { JsonObject, Key } from '../../value/json.js';
import { RemoteError, type Version } from '../remote.js';
import { type Invalid, standInKey, usableKey, validate } from './validate.js';

/** What the server said of one record. */
export interface RemoteRecord {
  readonly key: Key;
  /** Null if the server does not have it, or if what it sent has no usable key. */
  readonly json: JsonObject | null;
  readonly etag?: string | undefined;
  /** A digest of the summary that a list showed of it. */
  readonly summary?: string | undefined;
  /** It was nested in another record, and so may hold only some fields. */
  readonly nested?: boolean;
  /** It has left the list, and the server forbids reading it. */
  readonly isRevoked?: boolean;
  /** Set if it has no usable key. `key` is then a stand-in. */
  readonly keyless?: Invalid | undefined;
}

/** From an element of a list, or from what `ingest` was given. */
export function remoteRecordOf(table: Table, record: unknown): RemoteRecord {
  const key = usableKey(table, record);
  // It is validated as JSON before anything is stored.
  if (key !== undefined) return { key, json: record as JsonObject };
  const issues = [{ path: table.spec.layout.key, message: 'The key is missing' }];
  const keyless = validate(table, record) ?? { version: { json: null, issues } };
  return { key: standInKey(keyless), json: null, keyless };
}

/** From the reply to a record's own GET. Throws if that is about another record, as from a route that ignores the key. */
export function remoteRecordFromRead(table: Table, key: Key, version: Version | null): RemoteRecord {
  if (version && usableKey(table, version.record) !== key) {
    const message = `The server's reply for ${nameRecord(table.name, key)} is not that record. Check itemPath, unwrap.one and the key's type.`;
    throw new RemoteError('remote', message, { model: table.name, key, mayHaveArrived: false });
  }
  return { key, json: version?.record ?? null, etag: version?.etag };
}
