import { onTestFinished } from 'vitest';
import { type ExampleApiOptions, startExampleApi } from '../support/example-api.js';

export const newCustomer = { name: 'Corner Café', city: 'Lyon', country: 'France' };

export const newOrder = {
  customerId: 1,
  orderedAt: '2026-03-01T09:30:00.000Z',
  shipping: {
    name: 'Corner Café',
    street: '4 rue Neuve',
    city: 'Lyon',
    postalCode: '69002',
    country: 'France',
  },
  items: [{ productId: 1, quantity: 2, unitPrice: '19.90' }],
};

/** Plain HTTP against one server. A body that is not already text or bytes is sent as JSON. */
export function clientOf(origin: string) {
  async function send(method: string, path: string, body?: unknown, headers?: Record<string, string>) {
    const response = await fetch(new URL(path, `${origin}/api/`), {
      method,
      headers: { 'Content-Type': 'application/json', ...headers },
      body: typeof body === 'string' || body instanceof Buffer ? body : JSON.stringify(body),
    });
    const text = await response.text();
    return {
      status: response.status,
      headers: response.headers,
      etag: response.headers.get('ETag') ?? '',
      next: response.headers.get('Link')?.match(/^<(.+)>; rel="next"$/)?.[1],
      body: text && response.headers.get('Content-Type')?.includes('json') ? JSON.parse(text) : text,
    };
  }
  const get = (path: string, headers?: Record<string, string>) => send('GET', path, undefined, headers);

  async function listAll(path: string | undefined) {
    const records = [];
    for (let next = path; next; ) {
      const page = await get(next);
      if (page.status !== 200) throw new Error(`${next} answered ${page.status}: ${page.body.detail}`);
      records.push(...page.body);
      next = page.next;
    }
    return records;
  }

  return { send, get, listAll };
}

/** A fresh API for the current test, with a client for it. */
export async function startApi(options?: ExampleApiOptions) {
  const api = await startExampleApi(options);
  onTestFinished(api.close);
  return { ...api, ...clientOf(api.url) };
}

export const idsOf = (records: { id: number }[]) => records.map(({ id }) => id);

export const range = (from: number, to: number) => Array.from({ length: to - from + 1 }, (_, i) => from + i);
