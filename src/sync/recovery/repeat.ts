import { searchForCreate } from '../../record/moves/send.js';
import type { SentCreate } from '../../record/outbox-entry.js';
import type { Refusal } from '../../record/state.js';
import { SYNC_COMMIT } from '../../store/store.js';
import type { Table } from '../../store/table.js';
import { type Attempted, rowOfAttempt } from '../push/attempt.js';
import { RemoteError } from '../remote.js';
import type { Retry } from '../round/backoff.js';
import type { Round } from '../round/round.js';

// A create whose reply was lost is sent again, unchanged, if it has an idempotency key that the server still knows.

// A server answers 409 while it is still at work on an idempotency key, but not for ever.
const MAX_BUSY_REPEATS = 5;
// A 409 to the first try is a refusal as a rule, but the browser may have sent that request twice by itself.
const MAX_REPEATS_IF_BUSY_FROM_THE_START = 2;

// A server may store a 500 under the idempotency key, and replay it for a day. With backoff, this many take four minutes.
const MAX_REPLAYED_FAULTS = 10;

/** A create has had no other answer than 409. */
class BusyFromTheStart extends RemoteError {}

/** False once the idempotency key may have expired. If the device's clock has gone back, its age is unknown. */
export function isRepeatable(round: Round, table: Table, attempt: SentCreate): boolean {
  const ttl = round.endpoint(table).policy.idempotencyTtlMs;
  if (attempt.recovery !== 'repeat' || ttl === undefined) return attempt.recovery === 'resend';
  const age = Date.now() - attempt.at;
  const serverNow = round.connection.serverTime();
  // The Date header counts whole seconds, so it may overstate an age by one.
  const serverAge =
    serverNow === undefined || attempt.serverAt === undefined ? 0 : serverNow - attempt.serverAt - 1000;
  return age >= 0 && Math.max(age, serverAge) < ttl;
}

/**
 * A refused repeat does not prove that the first request failed. The server may have checked, say, a unique value
 * before it looked at the idempotency key. So a pull has to look for the record.
 *
 * Gives the refusal if it is to stand when that pull finds nothing. Throws if the create should be repeated later.
 */
export async function judgeRefusedRepeat(
  round: Round,
  attempted: Attempted & { readonly isRepeat?: boolean },
  refusal: Refusal,
  retry: Retry | undefined,
): Promise<Refusal | undefined> {
  const { table, key, isRepeat } = attempted;
  const { status } = refusal;
  const wasAlwaysBusy = status === 409 && (!isRepeat || retry?.error instanceof BusyFromTheStart);
  const maxRepeats = wasAlwaysBusy ? MAX_REPEATS_IF_BUSY_FROM_THE_START : MAX_BUSY_REPEATS;
  if (status === 409 && (!isRepeat || (retry?.failures ?? 0) < maxRepeats)) {
    const message = `The server may still be at work on a new record of ${table.name}.`;
    const details = { model: table.name, key, status, mayHaveArrived: true };
    throw new (wasAlwaysBusy ? BusyFromTheStart : RemoteError)('remote', message, details);
  }
  if (wasAlwaysBusy || (canBeLookedFor(round, table) && (status === 400 || status === 422 || status < 300)))
    return refusal;
  return stopRepeating(round, attempted);
}

export function canBeLookedFor(round: Round, table: Table): boolean {
  return round.endpoint(table).policy.pull || table.spec.layout.keySource === 'client';
}

/** Throws `error`, unless a create keeps getting a 500 from a server that is otherwise well. It is then looked for instead. */
export async function giveUpOnReplayedFault(
  round: Round,
  attempted: Attempted & { readonly isRepeat?: boolean },
  error: unknown,
  retry: Retry | undefined,
): Promise<undefined> {
  const isFault = (one: unknown) =>
    one instanceof RemoteError && one.status === 500 && one.mayHaveArrived && !one.retryAfterMs;
  if (
    !attempted.isRepeat ||
    !isFault(error) ||
    !isFault(retry?.error) ||
    (retry?.failures ?? 0) < MAX_REPLAYED_FAULTS
  )
    throw error;
  await round.exchange((signal) => round.endpoint(attempted.table).probe(signal));
  return stopRepeating(round, attempted);
}

async function stopRepeating(round: Round, attempted: Attempted): Promise<undefined> {
  await round.store.write(SYNC_COMMIT, async (writer) => {
    const row = await rowOfAttempt(writer, attempted);
    if (row) writer.put(row, searchForCreate(row, 'search'));
  });
}
