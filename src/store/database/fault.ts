import { messageOf } from '../../errors.js';
import { Dexie } from './dexie.js';

/**
 * An error of IndexedDB's own. The app's code also runs inside transactions and may throw the very same kinds of
 * error, so a fault is marked where the request is made, and never recognised by its name afterwards.
 */
export class StorageFault extends Error {
  readonly kind: string;

  constructor(cause: unknown) {
    super(messageOf(cause), { cause });
    const native: unknown = cause instanceof Dexie.DexieError ? (cause.inner ?? cause) : cause;
    this.kind = String(Object(native).name);
  }
}

/** Makes a request whose result is awaited. */
export async function request<T>(make: () => PromiseLike<T>): Promise<T> {
  try {
    return await make();
  } catch (cause) {
    throw new StorageFault(cause);
  }
}

/** Makes a request that is not awaited. If it fails later, it aborts the transaction. */
export function command(make: () => unknown): void {
  try {
    make();
  } catch (cause) {
    throw new StorageFault(cause);
  }
}
