import { HaversackError } from '../errors.js';

/** Follows a transaction's writes, so that none fails unnoticed while the others commit. */
export class WriteTracker {
  readonly #outcomes: Promise<() => void>[] = [];
  #open = true;

  track<T>(write: () => Promise<T>): Promise<T> {
    if (!this.#open)
      return Promise.reject(
        new HaversackError('closed', 'This transaction has ended. Await its writes inside the callback.'),
      );
    const result = write();
    let [awaited, caught] = [false, false];
    this.#outcomes.push(
      result.then(
        () => () => {},
        (error) => {
          // A write that fails after the callback has returned counts as unhandled, unless it has a `.catch`.
          const inTime = this.#open;
          return () => {
            if (!caught && !(awaited && inTime)) throw error;
          };
        },
      ),
    );
    // Not a native promise, since `await` takes one of those without calling its `then`.
    const watched = <Value>(promise: Promise<Value>): Promise<Value> => ({
      // biome-ignore lint/suspicious/noThenProperty: it stands in for a promise
      then(onValue, onError) {
        awaited ||= !!onError;
        const next = promise.then(onValue, onError);
        return onError ? next : watched(next);
      },
      catch(onError) {
        caught = true;
        return promise.catch(onError);
      },
      finally: (onEnd) => watched(promise.finally(onEnd)),
      [Symbol.toStringTag]: 'Promise',
    });
    return watched(result);
  }

  /** Refuses further writes. */
  close(): void {
    this.#open = false;
  }

  /** Waits for the writes under way, and throws the first failure that nobody handled. */
  async finish(): Promise<void> {
    this.close();
    for (const check of await Promise.all(this.#outcomes)) check();
  }
}
