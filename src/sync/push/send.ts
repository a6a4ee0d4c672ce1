import type { Writer } from '../../store/database/writer.js';
import { SYNC_COMMIT } from '../../store/store.js';
import { Outage, type Outcome, RemoteError } from '../remote.js';
import type { Round } from '../round/round.js';
import { hasIdempotencyKey, withdraw } from './attempt.js';
import type { Ready } from './ready.js';

// The third part of a push. The writes that store what became of a request do not check the lease, since that is
// worth knowing even after another tab has taken over.

/** Throws if no answer came. The attempt then stays stored, unless the request surely had no effect. */
export async function send(round: Round, ready: Ready): Promise<Outcome> {
  const { table, request, attempt, isRepeat } = ready;
  let hasLeft = false;
  try {
    return await round.exchange(async (signal) => {
      // This tab may have been frozen since it stored the attempt. An empty write checks that it still has the lease.
      if (round.lease.mayHaveLapsed()) await round.write(() => {});
      hasLeft = true;
      return round.endpoint(table).send(request, signal);
    });
  } catch (error) {
    // A gateway may answer 503 after the server has acted, so after such a status a write stays in doubt as a rule.
    // The exception is a create without an idempotency key, which only the user could get out of doubt.
    const believesStatus = ready.op === 'create' && !hasIdempotencyKey(attempt);
    const hadNoEffect =
      !hasLeft ||
      error instanceof Outage ||
      (error instanceof RemoteError && !error.mayHaveArrived && (believesStatus || !error.status));
    if (hadNoEffect && !isRepeat) {
      const forget = (writer: Writer) => withdraw(writer, ready);
      // A tab that has taken over may have repeated it under its idempotency key, and it must then stay.
      await (hasIdempotencyKey(attempt) ? round.write(forget) : round.store.write(SYNC_COMMIT, forget));
    }
    throw error;
  }
}
