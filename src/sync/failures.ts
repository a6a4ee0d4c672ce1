import { Outage, RemoteError } from './remote.js';

export function isOffline(error: unknown): boolean {
  return error instanceof RemoteError && error.code === 'offline';
}

/** The server has asked for a pause, or wants other credentials. Either holds for every request. */
export function stopsEverything(error: unknown): boolean {
  return (
    error instanceof RemoteError &&
    (error.code === 'unauthorized' || error.status === 429 || error.retryAfterMs !== undefined)
  );
}

/** The server refuses this very request, and would again. */
export function isRefusal(error: unknown): error is RemoteError & { status: number } {
  if (error instanceof Outage) return false;
  const status = (error instanceof RemoteError && !stopsEverything(error) && error.status) || 0;
  return status >= 400 && status < 500 && status !== 408 && status !== 425;
}

/** The API cannot be reached, so the failure says nothing about the record. */
export function isApiAway(error: unknown): boolean {
  return isOffline(error) || error instanceof Outage;
}
