export const nextTask = () => new Promise((resolve) => setTimeout(resolve));

export async function timed<T>(work: () => T | Promise<T>): Promise<{ ms: number; value: T }> {
  const start = performance.now();
  const value = await work();
  return { ms: performance.now() - start, value };
}

/** Counts the writes to `orderStore` from now on, at IndexedDB's own methods, where no library can hide one. */
export function countWrites(orderStore: string) {
  const writes = { rows: 0, strict: 0 };
  for (const method of ['put', 'add', 'delete', 'clear'] as const) {
    const original = IDBObjectStore.prototype[method];
    IDBObjectStore.prototype[method] = function (this: IDBObjectStore, ...args: unknown[]) {
      if (this.name === orderStore) {
        writes.rows++;
        if (this.transaction.durability === 'strict') writes.strict++;
      }
      return Reflect.apply(original, this, args);
    };
  }
  return writes;
}

/** Runs `work` and gives its longest task, or 0 if none reached the 50 ms from which browsers report them. */
export async function withLongestTask<T>(work: () => Promise<T>): Promise<T & { longestTaskMs: number }> {
  const tasks: PerformanceEntry[] = [];
  await nextTask();
  const observer = new PerformanceObserver((list) => tasks.push(...list.getEntries()));
  observer.observe({ type: 'longtask' });
  const result = await work();
  await nextTask();
  const ended = performance.now();

  // Reports come late and in order. So once a long task of our own is in, all are, and the observer is seen to work.
  await nextTask();
  const isOurs = (task: PerformanceEntry) => task.startTime + task.duration > ended + 30;
  for (const until = performance.now() + 60; performance.now() < until; );
  while (!tasks.some(isOurs)) await nextTask();
  observer.disconnect();
  const durations = tasks.filter((task) => !isOurs(task)).map(({ duration }) => duration);
  return { ...result, longestTaskMs: Math.max(0, ...durations) };
}
