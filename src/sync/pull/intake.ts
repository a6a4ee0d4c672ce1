import { configError, HaversackError, nameRecord } from '../../errors.js';
import { isUnconfirmedCreate, type Row, workOf } from '../../record/row.js';
import type { Writer } from '../../store/database/writer.js';
import { locate } from '../../store/keys.js';
import { SYNC_COMMIT } from '../../store/store.js';
import type { Table } from '../../store/table.js';
import { copy } from '../../value/copy.js';
import { isProvisional } from '../../value/ids.js';
import { findFlaw } from '../../value/inspect.js';
import type { Key } from '../../value/json.js';
import { type Context, endpointOf } from '../context.js';
import { type Applied, applyRemote, type Delivery } from './apply-remote.js';
import { type RemoteRecord, remoteRecordFromRead, remoteRecordOf } from './remote-record.js';
import { usableKey } from './validate.js';

// The two ways in which the server's records reach the cache outside a round.

const MAX_READS = 5;

/** Takes server JSON that the app got elsewhere. If one record is invalid, none is stored. */
export async function ingest(context: Context, table: Table, json: unknown): Promise<void> {
  // Copied at once, since the app may go on changing its objects, or may have wrapped them in proxies.
  const records = Array.from(Array.isArray(json) ? json : [json], (record) => {
    // A record that holds itself could not be copied. The size is judged later, without any nested records.
    const flaw = findFlaw(record, { ...table.limits, recordBytes: Infinity });
    if (flaw?.code === 'limit') throw table.flawError(flaw, usableKey(table, record));
    return remoteRecordOf(table, flaw ? record : copy(record));
  });
  // Without a remote to tell us again, this is the only copy.
  await context.store.write({ ...SYNC_COMMIT, durable: !context.connection }, async (writer) => {
    const { errors } = await applyOutsideList(writer, context, table, records, {
      by: 'ingest',
      asOf: Infinity,
    });
    if (errors[0]) throw errors[0];
  });
}

/** Fetches one record now. Gives its row and the tick at which that was current. */
export async function refresh(
  context: Context,
  table: Table,
  asked: Key,
): Promise<[Row | undefined, number]> {
  const { store } = context;
  const endpoint = endpointOf(context, table);
  if (!endpoint)
    throw configError(`${nameRecord(table.name, asked)} cannot be refreshed: the cache has no remote.`);
  for (let reads = 0; reads < MAX_READS; reads++) {
    const [{ key, row }, { tick: asOf }] = await store.read((reader) => locate(reader, table.name, asked));
    if (isProvisional(key) || (isUnconfirmedCreate(row) && !workOf(row)?.attempt)) return [row, asOf];
    // If the cache holds nothing under that key, a wrong 404 removes nothing.
    const record = remoteRecordFromRead(
      table,
      key,
      await endpoint.read(key, store.ending, { takesAny404: !row }),
    );
    const [{ outdated, errors }, stored, tick] = await store.write(SYNC_COMMIT, async (writer) => {
      const applied = await applyOutsideList(writer, context, table, [record], { by: 'read', asOf });
      return [applied, await writer.row(table.name, key), writer.head.tick] as const;
    });
    if (errors[0]) throw errors[0];
    if (outdated.length === 0) return [stored, tick];
  }
  throw new HaversackError(
    'remote',
    `${nameRecord(table.name, asked)} kept changing while it was read. Try again.`,
    { model: table.name, key: asked },
  );
}

/** Stores records that did not come from a list. If one has changed, the next "list unchanged" is not trusted. */
export async function applyOutsideList(
  writer: Writer,
  context: Context,
  table: Table,
  records: readonly RemoteRecord[],
  delivery: Delivery,
): Promise<Applied> {
  const applied = await applyRemote(writer, context, table, records, delivery);
  if (applied.changed > 0) writer.noteOnModel(table.name, { changedOutsideListAt: writer.tick });
  return applied;
}
