import { fieldsToCreate } from '../../record/fields.js';
import { searchForCreate, startCreate } from '../../record/moves/send.js';
import type { Writer } from '../../store/database/writer.js';
import type { Step } from '../../store/outbox/queue.js';
import type { Table } from '../../store/table.js';
import { isProvisional, uuid } from '../../value/ids.js';
import { isRepeatable } from '../recovery/repeat.js';
import type { Round } from '../round/round.js';
import { isSendable, noteWrite, type Prepared, workAt } from './ready.js';

/** Stores a create's attempt with its request, or gives the stored request again if that may be repeated. */
export async function prepareCreate(round: Round, table: Table, step: Step): Promise<Prepared> {
  const { key } = step.entry;
  const endpoint = round.endpoint(table);
  // A create that gets no answer is in doubt. Being plainly offline must not lead to that.
  await round.network.ensureReachable(endpoint);
  round.network.throwIfStopped();
  const store = async (writer: Writer): Promise<Prepared> => {
    const [row, listing] = await Promise.all([
      writer.row(table.name, key),
      writer.meta('listing', table.name),
    ]);
    const work = workAt(row, step);
    if (!row || !work || work.base) return { kind: 'recheck' };
    const [{ version, savedAt }] = work.operations;
    const ready = { kind: 'ready', table, key, op: 'create', savedAt, row } as const;
    if (work.kind === 'create-sent') {
      const { attempt } = work;
      if (!isRepeatable(round, table, attempt)) return { kind: 'nothing' };
      if (attempt.recovery === 'resend') writer.put(row, searchForCreate(row, 'search'));
      return { ...ready, attempt, request: attempt.request, isRepeat: true };
    }
    // It was saved again after the push had found that it need not wait.
    if (savedAt !== step.operation.savedAt) return { kind: 'recheck' };
    if (!version || !(await isSendable(writer, table, row, work))) return { kind: 'nothing' };
    const [id, dto] = [uuid(), fieldsToCreate(table.spec, version)];
    const isIdempotent = endpoint.policy.idempotencyTtlMs !== undefined;
    const request = endpoint.prepare({
      op: 'create',
      key: isProvisional(key) ? undefined : key,
      dto,
      fields: Object.keys(dto),
      idempotencyKey: isIdempotent ? id : undefined,
    });
    const attempt = {
      id,
      tick: writer.tick,
      sent: dto,
      request,
      at: Date.now(),
      serverAt: round.connection.serverTime(),
      recovery: isIdempotent ? 'repeat' : 'search',
      beforeFirstListing: (endpoint.policy.pull && listing?.fullAt === undefined) || undefined,
    } as const;
    writer.put(row, startCreate(row, work, attempt));
    noteWrite(writer, table, 'create');
    return { ...ready, attempt, request };
  };
  // Durable, because a create that was sent and then forgotten would be sent again.
  return round.write(store, { durable: true });
}
