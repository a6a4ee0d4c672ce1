import type { Device } from './device.js';
import type { Call, Data } from './server.js';

// The time that a device needs to store a reply. A crash within it loses the reply as well.
const STORING_MS = 50;

/** One request, as the oracle needs to know it. */
export interface Exchange extends Call {
  readonly device: Device;
  /** The record as the device's last GET of it showed it. */
  readonly read: Data | undefined;
  readonly sentAt: number;
  /** When the server's own answer reached the device. */
  heardAt?: number;
  /** The device was told of a broken connection, an error or a refusal. */
  hasFailed?: boolean;
  /** The device has stopped waiting for it. */
  isAbandoned(): boolean;
}

/** The server's answer has not reached the device, or may not have reached its disk. */
export function isUnheard({ device, heardAt }: Exchange) {
  return heardAt === undefined || device.crashes.some((at) => at >= heardAt && at < heardAt + STORING_MS);
}
