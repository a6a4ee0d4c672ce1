import { giveUpOnProof, noteMiss } from '../../record/moves/claims.js';
import type { Step } from '../../store/outbox/queue.js';
import { isRefusal } from '../failures.js';
import { applyOutsideList } from '../pull/intake.js';
import { isExpired } from '../round/backoff.js';
import type { Round } from '../round/round.js';

// A replica may lag, so one read that lacks a confirmed write is not enough.
const MISSES_TO_REJECT = 2;

/**
 * Reads a record whose write the server has answered with a 2xx but not shown. If the write shows now, the merge takes
 * it out of the outbox. Otherwise it waits for a later round, or becomes a problem once its time is up.
 */
export async function prove(
  round: Round,
  { entry: { model, key } }: Step,
): Promise<{ kind: 'recheck' | 'waiting' }> {
  const table = round.store.table(model);
  const asOf = round.tick;
  const answer = await round
    .read(table, key)
    .catch((error) => (isRefusal(error) ? undefined : Promise.reject(error)));
  return round.write(async (writer) => {
    if (answer) {
      const { outdated } = await applyOutsideList(writer, round, table, [answer], { by: 'read', asOf });
      if (outdated.length > 0) return { kind: 'recheck' };
    }
    const row = await writer.row(model, key);
    if (row?.state.kind !== 'unproven') return { kind: 'recheck' };
    const { state } = row;
    const isOverdue =
      state.answer.status === 202
        ? isExpired(state.answeredAt, round.endpoint(table).policy.acceptedTtlMs)
        : state.misses + 1 >= MISSES_TO_REJECT;
    writer.put(row, isOverdue ? giveUpOnProof(table.spec, row, state) : noteMiss(row, state));
    return { kind: isOverdue ? 'recheck' : 'waiting' };
  });
}
