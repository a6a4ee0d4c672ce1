/** Runs `work` on the items in order, at most `limit` at a time. After a failure it starts no more, and throws once the rest end. */
export async function inPool<T>(
  items: readonly T[],
  limit: number,
  work: (item: T) => Promise<void>,
): Promise<void> {
  const inTurn = limiter(limit);
  const failures: unknown[] = [];
  const run = async (item: T) => failures.length > 0 || work(item).catch((error) => failures.push(error));
  await Promise.all(items.map((item) => inTurn(() => run(item))));
  if (failures.length > 0) throw failures[0];
}

/** Gives a function that runs work in the order asked, at most `limit` at a time, however many pools ask. */
export function limiter(limit: number): <T>(work: () => Promise<T>) => Promise<T> {
  const waiting: (() => void)[] = [];
  let free = limit;
  return async (work) => {
    if (free > 0) free--;
    else await new Promise<void>((resolve) => waiting.push(resolve));
    try {
      return await work();
    } finally {
      const next = waiting.shift();
      if (next) next();
      else free++;
    }
  };
}
