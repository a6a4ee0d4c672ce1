import { LockLost } from './lock.js';

/** What a phase of a round did. */
export interface PhaseResult {
  /** Records that it added, changed or removed here. */
  readonly pulled: number;
  /** Writes that the server confirmed. */
  readonly pushed: number;
  /** What keeps the round from counting as finished. The other phases still run. */
  readonly failures: readonly unknown[];
}

export function sumOf(...results: readonly Partial<PhaseResult>[]): PhaseResult {
  return {
    pulled: results.reduce((sum, { pulled = 0 }) => sum + pulled, 0),
    pushed: results.reduce((sum, { pushed = 0 }) => sum + pushed, 0),
    failures: results.flatMap(({ failures = [] }) => failures),
  };
}

/** The result of a phase that threw. Only the loss of the lock ends the round at once. */
export function failedWith(error: unknown): PhaseResult {
  if (error instanceof LockLost) throw error;
  return sumOf({ failures: [error] });
}
