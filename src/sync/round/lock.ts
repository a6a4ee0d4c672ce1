import type { Head } from '../../store/database/format.js';
import { type Store, SYNC_COMMIT } from '../../store/store.js';
import { uuid } from '../../value/ids.js';
import { isExpired } from './backoff.js';

const BEAT_MS = 1000;
/** A holder whose heartbeat stands still for this long is taken to be frozen or gone. */
const LEASE_TIMEOUT_MS = 5000;
const POLL_MS = 100;

/** Another tab took over while this one stood still. */
export class LockLost extends Error {}

/** The right to run a round. Its writes check that it still holds, so a thawed tab cannot act on old replies. */
export interface Lease {
  /** Throws `LockLost` if another tab has taken over. */
  renew(head: Head): void;
  /** Whether so long has passed since it was renewed that another tab may have taken over. */
  mayHaveLapsed(): boolean;
}

/**
 * Runs `work` while no other tab does. The lease in the database decides. Web Locks, where they exist, pass it on
 * at once when a tab closes; without them the next tab waits for the heartbeat to stop.
 */
export async function withLock<T>(
  store: Store,
  signal: AbortSignal,
  work: (lease: Lease) => Promise<T>,
): Promise<T> {
  const owner = uuid();
  // By the device's clock, since `performance.now()` may stand still while a tab is frozen.
  let renewedAt = 0;
  const renew = (head: Head) => {
    if (head.lease?.owner !== owner) throw new LockLost();
    head.lease.beat++;
    renewedAt = Date.now();
  };
  const unlock = await takeWebLock(store, signal);
  let heartbeat: ReturnType<typeof setInterval> | undefined;
  try {
    await takeLease(store, signal, owner, unlock !== undefined);
    heartbeat = setInterval(
      () => store.write(SYNC_COMMIT, ({ head }) => renew(head)).catch(() => {}),
      BEAT_MS,
    );
    return await work({
      renew,
      mayHaveLapsed: () => isExpired(renewedAt, LEASE_TIMEOUT_MS / 2),
    });
  } finally {
    clearInterval(heartbeat);
    // If this fails, the lease goes stale by itself.
    await store
      .write(SYNC_COMMIT, ({ head }) => {
        if (head.lease?.owner === owner) head.lease = undefined;
      })
      .catch(() => {});
    unlock?.();
  }
}

function heartbeatOf({ lease }: Head): string {
  return lease ? `${lease.owner}:${lease.beat}` : '';
}

/** Resolves to the holder's last heartbeat once that has stopped. With `orFree`, also as soon as nobody holds the lease. */
async function untilStale(store: Store, signal: AbortSignal, orFree: boolean): Promise<string> {
  let [last, since] = ['?', 0];
  for (;;) {
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
    signal.throwIfAborted();
    const now = performance.now();
    const [, head] = await store.read(async () => {});
    if (heartbeatOf(head) !== last) [last, since] = [heartbeatOf(head), performance.now()];
    if ((orFree && last === '') || now - since >= LEASE_TIMEOUT_MS) return last;
  }
}

async function takeLease(
  store: Store,
  signal: AbortSignal,
  owner: string,
  hasWebLock: boolean,
): Promise<void> {
  for (let stale = ''; ; stale = await untilStale(store, signal, true)) {
    const taken = await store.write(SYNC_COMMIT, ({ head }) => {
      if (hasWebLock || !head.lease || heartbeatOf(head) === stale) head.lease = { owner, beat: 0 };
      return head.lease.owner === owner;
    });
    if (taken) return;
  }
}

/** Gives the function that releases it; undefined where Web Locks are missing or refused, as on plain http. */
async function takeWebLock(store: Store, signal: AbortSignal): Promise<(() => void) | undefined> {
  const locks: LockManager | undefined = globalThis.navigator?.locks;
  if (!locks) return undefined;
  const request = (options: LockOptions) =>
    new Promise<() => void>((granted, failed) => {
      locks
        .request(`haversack:${store.name}`, options, () => new Promise<void>((release) => granted(release)))
        .catch(failed);
    });
  const waiting = new AbortController();
  const stopWaiting = () => waiting.abort();
  signal.addEventListener('abort', stopWaiting);
  let frozen = false;
  untilStale(store, waiting.signal, false).then(
    () => {
      frozen = true;
      stopWaiting();
    },
    () => {},
  );
  try {
    signal.throwIfAborted();
    return await request({ signal: waiting.signal });
  } catch {
    signal.throwIfAborted();
    return frozen ? await request({ steal: true }) : undefined;
  } finally {
    signal.removeEventListener('abort', stopWaiting);
    stopWaiting();
  }
}
