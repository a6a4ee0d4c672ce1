import { type Row, remoteVersion } from '../../record/row.js';
import type { Writer } from '../../store/database/writer.js';
import type { Table } from '../../store/table.js';
import { changedFields, equal, type JsonObject } from '../../value/json.js';
import type { Policy } from '../remote.js';
import type { Applied, Delivery } from './apply-remote.js';
import type { RemoteRecord } from './remote-record.js';
import { completeReply, listedOnly } from './shapes.js';

/** What all the records of one reply and one model are stored with. */
export interface Run {
  readonly writer: Writer;
  readonly table: Table;
  readonly policy: Policy | undefined;
  readonly delivery: Delivery;
  readonly applied: Applied;
}

/** A record from the server, beside what its row knew of the server. No version has local fields. */
export interface Comparison {
  readonly known: JsonObject | null;
  /** The record, completed from `known` where this kind of reply leaves fields out. Null if the server lacks it. */
  readonly shown: JsonObject | null;
  /** The same, but also null if it is marked as deleted. */
  readonly version: JsonObject | null;
  readonly same: boolean;
  /** The declared fields of `shown` that come from `known`. */
  readonly kept: string[];
  /** Those, and the ones that only the list would show. */
  readonly unshown: string[];
  /** The list shows a record of which a read had left fields out. */
  readonly completesRow: boolean | undefined;
}

export function compareWithRow(
  run: Run,
  row: Row | undefined,
  { json, nested, keyless }: RemoteRecord,
): Comparison {
  const { writer, table, policy, delivery } = run;
  const { spec } = table;
  const stored = row && remoteVersion(row);
  const known = stored ? spec.withoutLocal(stored) : null;
  const given = json && spec.withoutLocal(nested ? { ...known, ...json } : json);
  const mayLackFields = known && given && !nested && !equal(known, given);
  const shown = mayLackFields ? completeReply(writer, table, policy, delivery.by, known, given) : given;
  const kept =
    shown && given && shown !== given
      ? changedFields(given, shown).filter((name) => spec.root.field(name))
      : [];
  const version = shown && policy?.deletedWhen?.(shown) ? null : shown;
  const same = equal(known, version) && !row?.invalidRemote && !keyless;
  // If the list has shown the record as it is, what that lacked is not there.
  const mayLackMore = delivery.by === 'read' && shown && (!same || row?.isPartial);
  const unshown = mayLackMore ? [...kept, ...listedOnly(writer, table, shown)] : kept;
  const completesRow = row?.isPartial && delivery.by === 'list' && !nested;
  return { known, shown, version, same, kept, unshown, completesRow };
}
