import { nameRecord } from '../../errors.js';
import type { Step } from '../../store/outbox/queue.js';
import { RemoteError } from '../remote.js';
import { type PhaseResult, sumOf } from '../round/result.js';
import type { Round } from '../round/round.js';
import type { Circumstances, Stale } from './ready.js';
import { storeRefusal, type Tried, tryOnce } from './try-once.js';

// A record that keeps changing, here or on the server, is left for a later round.
const MAX_TRIES = 8;

interface StepOptions extends Omit<Circumstances, 'stale'> {
  /** What stands at the step's position now, if it may be sent. That is whatever was saved during the last try. */
  remainder(): Promise<Step | undefined>;
  /** Asked after a refusal. */
  secondTry(): Promise<'now' | 'later' | 'never'>;
}

export interface StepResult extends PhaseResult {
  /** The step as it was last tried. Its key differs from the first if a create was confirmed on the way. */
  readonly last: Step;
  readonly end:
    | { readonly kind: 'finished' | 'refused' | 'postponed' | 'waiting' | 'needs-listing' }
    | Extract<Tried, { kind: 'to-find' }>
    | { readonly kind: 'failed'; readonly error: unknown };
}

/** Sends one operation, and then what was joined into it meanwhile, until it is settled or has to wait. */
export async function sendStep(round: Round, first: Step, options: StepOptions): Promise<StepResult> {
  let [last, result] = [first, sumOf()];
  let stale: Stale | undefined;
  const ended = (end: StepResult['end']) => ({ ...result, last, end });
  try {
    for (let tries = 1; ; tries++) {
      const tried = await tryOnce(round, last, { ...options, stale });
      if (tried.kind !== 'recheck') stale = tried.kind === 'stale' ? tried.stale : undefined;
      if (tried.kind === 'confirmed') result = sumOf(result, tried.result);
      if (tried.kind === 'waiting' || tried.kind === 'needs-listing') return ended(tried);
      if (tried.kind === 'to-find') {
        result = sumOf(result, { pushed: Number(tried.isConfirmed) });
        return ended(tried);
      }
      if (tried.kind === 'refused') {
        const when = await options.secondTry();
        if (when === 'later') return ended({ kind: 'postponed' });
        if (when === 'never') result = sumOf(result, await storeRefusal(round, last, tried));
      }
      const next = tried.kind === 'nothing' ? undefined : await options.remainder();
      if (next && stale && tries === MAX_TRIES) throw keepsChanging(next);
      if (!next || tries === MAX_TRIES)
        return ended({ kind: tried.kind === 'refused' ? 'refused' : 'finished' });
      last = next;
    }
  } catch (error) {
    return ended({ kind: 'failed', error });
  }
}

function keepsChanging({ entry: { model, key } }: Step): RemoteError {
  const message = `${nameRecord(model, key)} keeps changing on the server; it is tried again later.`;
  return new RemoteError('remote', message, { model, key, mayHaveArrived: false });
}
