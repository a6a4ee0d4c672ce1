import { nameRecord } from '../../errors.js';
import { reject } from '../../record/moves/problems.js';
import type { Refusal } from '../../record/state.js';
import type { Step } from '../../store/outbox/queue.js';
import { SYNC_COMMIT } from '../../store/store.js';
import type { Table } from '../../store/table.js';
import { isProvisional } from '../../value/ids.js';
import type { Key } from '../../value/json.js';
import { settleByPolicy } from '../problems/conflicts.js';
import { readRecords } from '../pull/read-records.js';
import { canBeLookedFor, giveUpOnReplayedFault, judgeRefusedRepeat } from '../recovery/repeat.js';
import { RemoteError } from '../remote.js';
import type { Retry } from '../round/backoff.js';
import { type PhaseResult, sumOf } from '../round/result.js';
import type { Round } from '../round/round.js';
import { applyConfirmation } from './apply.js';
import { hasIdempotencyKey, withdraw } from './attempt.js';
import { prepareChange } from './prepare-change.js';
import { prepareCreate } from './prepare-create.js';
import { prove } from './prove.js';
import type { Circumstances, Prepared, Ready, Stale } from './ready.js';
import { send } from './send.js';

export type Tried =
  | Exclude<Prepared, Ready>
  | { readonly kind: 'confirmed'; readonly result: PhaseResult }
  | { readonly kind: 'stale'; readonly stale: Stale }
  /** Only a pull can show what became of this create. `refusal` stands if that finds nothing. */
  | {
      readonly kind: 'to-find';
      readonly attemptId: string;
      readonly isConfirmed: boolean;
      readonly refusal?: Refusal | undefined;
    };

/** One try at a record's first operation: prepare, send, apply. Throws if no answer came. */
export async function tryOnce(round: Round, step: Step, circumstances: Circumstances): Promise<Tried> {
  if (step.entry.state === 'unproven') return prove(round, step);
  const table = round.store.table(step.entry.model);
  const ready = await (step.entry.isUnconfirmedCreate
    ? prepareCreate(round, table, step)
    : prepareChange(round, table, step, circumstances));
  if (ready.kind !== 'ready') return ready;
  const { key, attempt } = ready;
  round.underWay.add(attempt.id);
  try {
    return await sendAndApply(round, ready, circumstances.retry);
  } finally {
    round.underWay.delete(attempt.id);
    // A conflict that came up meanwhile, and that the reply has not cleared, is still owed to `onConflict`.
    if ((await round.outbox.current()).get(step.entry)?.state === 'conflict')
      await round.write((writer) => settleByPolicy(writer, round, table, key));
  }
}

async function sendAndApply(round: Round, ready: Ready, retry: Retry | undefined): Promise<Tried> {
  const { table, key, attempt, isRepeat, savedAt } = ready;
  const outcome = await send(round, ready).catch((error) =>
    giveUpOnReplayedFault(round, ready, error, retry),
  );
  const toFind = { kind: 'to-find', attemptId: attempt.id, isConfirmed: false } as const;
  if (!outcome) return toFind;

  if (outcome.kind === 'done') {
    const applied = await round.store.writeInGroup((writer) =>
      applyConfirmation(writer, round, ready, outcome),
    );
    if (applied.kind === 'recheck') return applied;
    if (applied.kind === 'unproven') {
      if (ready.op !== 'create') return { kind: 'recheck' };
      return outcome.status !== 202 && canBeLookedFor(round, table)
        ? { ...toFind, refusal: outcome.refusal }
        : toFind;
    }
    if (applied.kind === 'too-early') {
      const message = `The server answered a new record with ${nameRecord(table.name, applied.found)}, and has to take that one's unsent work first.`;
      throw new RemoteError('remote', message, { model: table.name, key, mayHaveArrived: false });
    }
    if (applied.kind === 'unmatched' && ready.op === 'create') return { ...toFind, isConfirmed: true };
    // A repeat gets the answer that the first request got, however long ago that was.
    const isReadBack = applied.kind === 'confirmed' && (applied.mustRead || isRepeat);
    return {
      kind: 'confirmed',
      result: sumOf({ pushed: 1 }, isReadBack ? await readBack(round, table, applied.key) : {}),
    };
  }

  const { kind, status, body, issues } = outcome;
  const refusal = { status, body, issues };
  if (isRepeat || (refusal.status === 409 && hasIdempotencyKey(attempt) && isProvisional(key))) {
    const standing = await judgeRefusedRepeat(round, ready, refusal, retry);
    return { ...toFind, refusal: standing };
  }
  await round.store.write(SYNC_COMMIT, (writer) => withdraw(writer, ready));
  return kind === 'stale'
    ? { kind, stale: { refusal, row: ready.row, ifUnchanged: outcome.ifUnchanged } }
    : { kind, refusal, savedAt };
}

/** A refusal has had its last chance, and becomes a problem unless the user has saved since. */
export async function storeRefusal(
  round: Round,
  { entry }: Step,
  { refusal, savedAt }: Extract<Tried, { kind: 'refused' }>,
): Promise<PhaseResult> {
  const table = round.store.table(entry.model);
  await round.write(async (writer) => {
    const row = await writer.row(entry.model, entry.key);
    const rejected = row && reject(table.spec, row, savedAt, refusal);
    if (rejected && rejected !== row) writer.put(row, rejected);
  });
  // Under a client's key, a refused create may mean that the record is there already.
  const mayExist = entry.isUnconfirmedCreate && table.spec.layout.keySource === 'client';
  return mayExist ? readBack(round, table, entry.key) : sumOf();
}

/** What the write did stands, whatever becomes of this read. A later pull makes up for it. */
function readBack(round: Round, table: Table, key: Key): Promise<PhaseResult> {
  return readRecords(round, table, [{ key }]).catch((error) =>
    error instanceof RemoteError ? sumOf() : Promise.reject(error),
  );
}
