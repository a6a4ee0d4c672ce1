import { abandon, absentRow } from '../../record/moves/save.js';
import type { RecordId, Row } from '../../record/row.js';
import { isProvisional } from '../../value/ids.js';
import { isKey, type Key, own } from '../../value/json.js';
import { withDerived } from '../database/stored-row.js';
import type { Writer } from '../database/writer.js';
import { marks } from '../indexes/marks.js';
import { locate } from '../keys.js';

// Work that refers to a client key which was given up stays blocked only while a row says that the key is abandoned.
// A backup holds no such rows, so an import makes them again from the blocked work.

/** The client keys that block a row. Call it before a migration, which may move them. */
export function blockingKeys({ state, json }: Row): Key[] {
  // A path names the place in a list too, as in 'lines.2.tagId'.
  const at = (path: string) => path.split('.').reduce<unknown>((part, step) => own(Object(part), step), json);
  const values = state.kind === 'blocked' ? state.paths.map(at) : [];
  return values.filter(isKey).filter((key) => !isProvisional(key));
}

/** Marks those of an imported row's blocking keys as abandoned that no record has. */
export async function abandonKeys(writer: Writer, row: Row, keys: readonly Key[]): Promise<void> {
  const spec = writer.tables.get(row.id[0])?.spec;
  // Without the row's model, a key may be that of any model whose keys the client chooses.
  const targets = [...writer.tables.values()]
    .filter((target) => target.spec.layout.keySource === 'client')
    .flatMap(({ name }) => keys.map((key): RecordId => [name, key]))
    .filter((target) => !spec || spec.pathsTo(row.json, ...target).length > 0);
  for (const target of targets) {
    const { row: found } = await locate(writer, ...target);
    if (!found) writer.put(undefined, abandon(absentRow(...target)));
  }
  // An abandoned key is cleaned away unless something is marked as referring to it.
  if (!spec) writer.put(row, withDerived(row, { ix: targets.map((id) => [...marks.refersTo(...id), 0]) }));
}
