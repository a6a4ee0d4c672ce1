import { within } from './deadline.js';
import type { HeaderValues, HttpOptions } from './options.js';

/** The credentials that a request went out with. */
export interface Credentials {
  readonly headers: HeaderValues;
  /** How often `onUnauthorized` had succeeded. A cookie can change while the headers stay the same. */
  readonly renewals: number;
}

/** Keeps track of credentials, so that a burst of 401s causes one renewal. */
export function createSession({ headers = {}, onUnauthorized }: HttpOptions, timeout: number) {
  let renewals = 0;
  let renewal: { done: Promise<void>; deadline: number; ended?: boolean } | undefined;
  let refused: string | undefined;

  async function current(): Promise<Credentials> {
    return { renewals, headers: { ...(typeof headers === 'function' ? await headers() : headers) } };
  }

  function startRenewal() {
    const started: NonNullable<typeof renewal> = {
      deadline: performance.now() + timeout,
      done: Promise.resolve()
        .then(onUnauthorized)
        .then(() => void renewals++)
        .finally(() => {
          started.ended = true;
        }),
    };
    return started;
  }

  return {
    current,

    /** Call before a request goes out. Its result renews the credentials for that request, or rejects. */
    renewer() {
      const finished = renewal?.ended ? renewal : undefined;
      return (signal: AbortSignal) => {
        // Reuse a renewal that ran during this request, even if it has ended since.
        if (!renewal || renewal === finished) renewal = startRenewal();
        const { done, deadline, ended } = renewal;
        // Nobody is left to hear of a failure once the wait is over.
        done.catch(() => {});
        // A login dialog may stay open for ever. Sync pauses instead, and `renewed` notices when it closes.
        return ended
          ? done
          : within(Math.max(0, Math.round(deadline - performance.now())), signal, () => done);
      };
    },

    noteUnauthorized(credentials: Credentials) {
      refused = JSON.stringify(credentials);
    },

    renewed: () =>
      within(timeout, new AbortController().signal, current).then(
        (credentials) => JSON.stringify(credentials) !== refused,
        () => false,
      ),
  };
}
