import { configError, HaversackError, nameRecord } from '../../errors.js';
import { isUnsentCreate, type Row } from '../../store/database/format.js';
import { locate } from '../../store/keys.js';
import { SERVER_WRITE } from '../../store/store.js';
import type { Table } from '../../store/table.js';
import { isProvisional } from '../../value/ids.js';
import type { Key } from '../../value/json.js';
import { type Context, endpointOf } from '../context.js';
import { sightingFrom } from '../round/round.js';
import { absorb, sightingOf } from './apply-remote.js';
import { forgetValidator } from './pull.js';

const MAX_READS = 5;

/** Takes server JSON that the app got elsewhere. One bad record refuses them all. */
export async function ingest(context: Context, table: Table, json: unknown): Promise<void> {
  const sightings = (Array.isArray(json) ? json : [json]).map((record) => sightingOf(table, record));
  // Without a remote to tell us again, this is the only copy.
  await context.store.write({ ...SERVER_WRITE, durable: !context.connection }, async (writer) => {
    const { changed, refusals } = await absorb(writer, context, table, sightings, {
      by: 'ingest',
      asOf: Infinity,
    });
    if (refusals[0]) throw refusals[0];
    if (changed > 0) await forgetValidator(writer, table);
  });
}

/** Fetches one record now, outside any round. Gives its row and the tick at which that was current. */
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
    if (isProvisional(key) || (isUnsentCreate(row) && !row?.entry?.attempt)) return [row, asOf];
    const sighting = sightingFrom(table, key, await endpoint.read(key, store.ending));
    const [{ doubtful, refusals }, stored, tick] = await store.write(SERVER_WRITE, async (writer) => {
      const absorbed = await absorb(writer, context, table, [sighting], { by: 'read', asOf });
      if (absorbed.changed > 0) await forgetValidator(writer, table);
      return [absorbed, await writer.row(table.name, key), writer.head.tick] as const;
    });
    if (refusals[0]) throw refusals[0];
    if (doubtful.length === 0) return [stored, tick];
  }
  throw new HaversackError(
    'remote',
    `${nameRecord(table.name, asked)} kept changing while it was read. Try again.`,
    { model: table.name, key: asked },
  );
}
