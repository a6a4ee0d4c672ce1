import type { Table } from '../../store/table.js';
import type { Round } from '../round/round.js';
import { isRepeatable } from './repeat.js';

/**
 * The models that even a round which only sends has to pull. A create whose reply was lost, and that cannot be
 * repeated, is looked for by a pull. And a model is listed once before its first create: if that reply is lost, the
 * new record can then be told from old ones that look the same.
 */
export async function modelsNeededForCreates(
  round: Round,
  refusedRepeats: ReadonlyMap<string, unknown>,
): Promise<Table[]> {
  const queue = await round.outbox.current();
  const isNeeded = async (table: Table) => {
    const { pull, idempotencyTtlMs } = round.endpoint(table).policy;
    if (!pull) return false;
    for (const { sentCreate } of queue.inState('create-sent', table.name))
      if (sentCreate && (refusedRepeats.has(sentCreate.id) || !isRepeatable(round, table, sentCreate)))
        return true;
    if (idempotencyTtlMs !== undefined || queue.inState('created', table.name).size === 0) return false;
    return (
      (await round.store.quickRead((reader) => reader.meta('listing', table.name)))?.fullAt === undefined
    );
  };
  const tables = [...round.store.tables.values()];
  const needed = await Promise.all(tables.map(isNeeded));
  return tables.filter((_, index) => needed[index]);
}
