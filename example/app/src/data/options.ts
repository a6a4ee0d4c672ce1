import { openCache, rest } from 'haversack';
import * as z from 'zod';
import { models } from '../../../../schemas/index.js';

/** What the page and the service worker must both know. A worker has no localStorage, so it is a cache too. */
export function openDevice() {
  const settings = z.object({ token: z.string().default(''), offline: z.boolean().default(false) });
  return openCache({ name: 'order-desk-device', models: {}, settings });
}

type Device = Awaited<ReturnType<typeof openDevice>>;

export async function credentials(device: Device): Promise<Record<string, string>> {
  const token = await device.$settings.get('token');
  return token ? { Authorization: `Bearer ${token}` } : {};
}

/** The options of the desk's cache, the same in the page and in the service worker. */
export function cacheOptions(device: Device) {
  const resource = {
    changedSince: { param: 'updatedSince', field: 'updatedAt' },
    deletedWhen: (record: { deletedAt?: string | null | undefined }) => Boolean(record.deletedAt),
    concurrency: 'etag',
    idempotencyHeader: 'Idempotency-Key',
  } as const;
  const remote = rest<typeof models>({
    baseUrl: '/api',
    resources: { orders: resource, customers: resource, products: resource },
    headers: () => credentials(device),
    // Only the switch that simulates being offline needs this.
    async fetch(...request) {
      if (await device.$settings.get('offline')) throw new TypeError('Failed to fetch');
      return fetch(...request);
    },
  });
  return { name: 'order-desk', models, remote };
}
