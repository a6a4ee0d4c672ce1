/**
 * Runs `work` until it ends, `ms` pass or `signal` aborts, even if `work` ignores the signal that it is given.
 * That signal is always aborted at the end, which frees the connection of a reply that was not read in full.
 */
export async function within<T>(
  ms: number,
  signal: AbortSignal,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  signal.throwIfAborted();
  const controller = new AbortController();
  let timer: ReturnType<typeof setTimeout> | undefined;
  try {
    return await new Promise<T>((resolve, reject) => {
      // A longer delay overflows, and fires at once.
      timer = setTimeout(() => reject(new Error(`timed out after ${ms} ms`)), Math.min(ms, 2 ** 31 - 1));
      signal.addEventListener('abort', () => reject(signal.reason), { signal: controller.signal });
      work(controller.signal).then(resolve, reject);
    });
  } finally {
    clearTimeout(timer);
    controller.abort();
  }
}
