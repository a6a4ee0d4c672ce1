import { stopsEverything } from '../failures.js';
import { type Connection, type Endpoint, RemoteError } from '../remote.js';
import { limiter } from './pool.js';

/** One round's way to the server. It keeps to `parallel`, and starts nothing once the server has said to stop. */
export class Network {
  readonly #connection: Connection;
  readonly #signal: AbortSignal;
  readonly #inTurn: ReturnType<typeof limiter>;
  #stoppedBy: RemoteError | undefined;
  /** Resolves if the latest request was answered. Undefined if nothing is known. */
  #reachable: Promise<void> | undefined;
  #probing = false;

  constructor(connection: Connection, signal: AbortSignal) {
    this.#connection = connection;
    this.#signal = signal;
    this.#inTurn = limiter(connection.parallel);
  }

  /** The longest pause that the server has asked for. */
  get retryAfterMs(): number | undefined {
    return this.#stoppedBy?.retryAfterMs;
  }

  /** Throws if the cache was closed, or the server has answered 401, 429 or with a Retry-After. */
  throwIfStopped(): void {
    this.#signal.throwIfAborted();
    if (this.#stoppedBy) throw this.#stoppedBy;
  }

  exchange<T>(request: (signal: AbortSignal) => Promise<T>): Promise<T> {
    return this.#inTurn(async () => {
      this.throwIfStopped();
      try {
        const reply = await request(this.#signal);
        this.#reachable = Promise.resolve();
        return reply;
      } catch (error) {
        if (!this.#probing) this.#reachable = undefined;
        const stops = error instanceof RemoteError && stopsEverything(error);
        if (stops && (error.retryAfterMs ?? 0) >= (this.retryAfterMs ?? 0)) this.#stoppedBy = error;
        throw error;
      }
    });
  }

  /** Resolves if the last request was answered, or else a probe is. One model's broken list must not stop its writes. */
  ensureReachable(own: Endpoint): Promise<void> {
    if (this.#reachable) return this.#reachable;
    const other = [...this.#connection.endpoints.values()].find((endpoint) => endpoint !== own);
    const probe = (endpoint: Endpoint) => this.exchange((signal) => endpoint.probe(signal));
    this.#probing = true;
    this.#reachable = probe(own)
      .catch((error) => {
        if (other) return probe(other);
        // With no second list to ask, a 500 is taken for a fault of this list rather than of the whole server.
        if (error.status !== 500 || stopsEverything(error)) throw error;
      })
      .finally(() => {
        this.#probing = false;
      });
    return this.#reachable;
  }
}
