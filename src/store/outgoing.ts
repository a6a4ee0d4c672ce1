import { isProvisional } from '../value/ids.js';
import { type JsonObject, omit } from '../value/json.js';
import type { Row } from './database/format.js';
import type { Table } from './table.js';

/** What a create states: all but the local fields, the server's own and a provisional key. */
export function creationOf({ spec }: Table, json: JsonObject): JsonObject {
  const { key, serverFields, localFields } = spec.layout;
  return omit(json, [...serverFields, ...localFields, ...(isProvisional(spec.keyOf(json)) ? [key] : [])]);
}

/** The references that would go to the server, less one to the record itself under a key of our own. */
export function referencesSent(table: Table, { id: [model, key], json }: Row) {
  const references = json ? table.spec.referencesIn(creationOf(table, json)) : [];
  return references.filter((found) => found.model !== model || found.key !== key || isProvisional(key));
}
