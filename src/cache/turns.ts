/** Work that takes longer gives up its turn, since it may be waiting for work behind it. */
const TURN_MS = 1000;

const queues = new Map<string, Promise<unknown>>();

/** Runs work of one name one piece at a time, across tabs where there are Web Locks. After `TURN_MS` the next starts anyway. */
export function inTurn<T>(name: string, work: () => Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const takeTurn = () =>
      new Promise<void>((done) => {
        const timer = setTimeout(done, TURN_MS);
        work()
          .then(resolve, reject)
          .finally(() => done(clearTimeout(timer)));
      });
    const queue = (queues.get(name) ?? Promise.resolve()).then(() => {
      const locks: LockManager | undefined = globalThis.navigator?.locks;
      // A frozen tab never lets go of its lock, so the wait is bounded.
      return (
        locks?.request(name, { signal: AbortSignal.timeout(2 * TURN_MS) }, takeTurn).catch(takeTurn) ??
        takeTurn()
      );
    });
    queues.set(name, queue);
    void queue.then(() => queues.get(name) === queue && queues.delete(name));
  });
}
