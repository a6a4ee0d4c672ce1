import { freshKey } from '../../draft/origin.js';
import { editedFields } from '../../record/fields.js';
import { cameTooEarly, joinFoundRecord, joinPulledCopy, wasFound } from '../../record/moves/join-copies.js';
import { rekey } from '../../record/moves/keys.js';
import { applyRemoteVersion } from '../../record/moves/remote.js';
import { type Confirmation, confirmWrite } from '../../record/moves/send.js';
import { mayBeOnServer } from '../../record/rebase.js';
import { type Row, remoteVersion, workOf } from '../../record/row.js';
import { bareAnswer } from '../../record/state.js';
import type { Writer } from '../../store/database/writer.js';
import { moveRow } from '../../store/keys.js';
import type { Table } from '../../store/table.js';
import { type JsonObject, type Key, own } from '../../value/json.js';

/**
 * Moves a record whose create was confirmed to the key that the server gave. `shown` is whatever the reply showed of
 * the record. If the cache holds that key already, the row there is one of three things:
 *
 * - a record that the server found instead of making a new one;
 * - this very record, which a pull brought before the reply did;
 * - a record that the server has deleted, and whose key it has used again.
 */
export async function takeKey(
  writer: Writer,
  table: Table,
  row: Row,
  key: Key,
  confirmation: Confirmation,
  shown: JsonObject | undefined,
): Promise<'moved' | 'joined' | 'too-early' | 'saved-since'> {
  const { spec } = table;
  const created = rekey(spec, row, key);
  const { tick: sentAt = 0, sent = null } = workOf(row)?.attempt ?? {};
  let occupant = await writer.row(table.name, key);
  const heldWork = workOf(occupant);
  const held = occupant && occupant.born <= sentAt && remoteVersion(occupant);
  const isFound =
    held &&
    [held, ...(heldWork ? mayBeOnServer(heldWork) : [])].some((one) =>
      wasFound(spec, one, sent ?? {}, shown),
    );
  const isPulledCopy = occupant && occupant.stamp > sentAt && (occupant.json || occupant.born > sentAt);
  if (occupant && isFound) {
    // The user may have corrected the very value that the server matched, and never meant to edit the other record.
    if (row.json && editedFields(spec, sent ?? {}, row.json).length > 0) return 'saved-since';
    if (cameTooEarly(spec, created, occupant)) return 'too-early';
  }
  if (occupant && (isFound || isPulledCopy)) {
    const join = isFound ? joinFoundRecord : joinPulledCopy;
    await moveRow(writer, row, occupant, join(spec, created, occupant, confirmation, writer.nextPosition()));
    return 'joined';
  }
  if (occupant?.json && workOf(occupant)) occupant = await moveAside(writer, table, occupant);
  // The first key of the record that had this key before must not lead to the new one.
  if (occupant?.stableKey !== undefined) writer.removeMeta('alias', table.name, occupant.stableKey);
  await moveRow(writer, row, occupant, confirmWrite(spec, created, confirmation));
  return 'moved';
}

/** Declares that `pulledCopy` is the record which a create in doubt has made. */
export async function adopt(
  writer: Writer,
  { spec, isExempt }: Table,
  row: Row,
  pulledCopy: Row,
): Promise<void> {
  const created = rekey(spec, row, pulledCopy.id[1]);
  // The server has taken the create, but may have ignored a field. What a list lacks by now, others may have removed.
  const confirmation: Confirmation = {
    tick: writer.tick,
    answer: bareAnswer(200),
    isExempt: (path) => isExempt(path) || Array.isArray(own(pulledCopy.json ?? {}, path)),
  };
  const joined = joinPulledCopy(spec, created, pulledCopy, confirmation, writer.nextPosition());
  await moveRow(writer, row, pulledCopy, joined);
}

/** The server has deleted a record that we have edited. The edit becomes a conflict, under a provisional key. */
async function moveAside(writer: Writer, table: Table, row: Row): Promise<Row | undefined> {
  const [model, key] = row.id;
  const spare = freshKey(table);
  if (spare === undefined) return row;
  await moveRow(writer, row, undefined, rekey(table.spec, applyRemoteVersion(table.spec, row, null), spare));
  if (row.stableKey !== undefined) writer.putMeta(['alias', model, row.stableKey], spare);
  return writer.row(model, key);
}
