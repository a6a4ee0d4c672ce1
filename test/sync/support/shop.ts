import { codecs, defineModel, type RestOptions, rest } from 'haversack';
import { expect, onTestFinished, vi } from 'vitest';
import * as z from 'zod';
import { openTestCache } from '../../support/caches.js';
import type { Abilities } from './records.js';
import { startServer } from './server.js';

const Customer = defineModel({
  schema: z.object({
    id: z.int(),
    name: z.string(),
    referrerId: z.int().optional(),
    updatedAt: codecs.date(),
    version: z.int().optional(),
  }),
  serverFields: ['updatedAt', 'version'],
  relations: { referrer: { one: 'customers', field: 'referrerId' } },
});

const line = z.object({
  id: z.int().optional(),
  sku: z.string(),
  quantity: z.int(),
  recipientId: z.int().optional(),
});

const Order = defineModel({
  schema: z
    .object({
      id: z.int(),
      title: z.string(),
      note: z.string().default(''),
      status: z.enum(['open', 'shipped']).default('open'),
      customerId: z.int().optional(),
      price: z.int().default(100),
      discount: z.int().default(0),
      lines: z.array(line).default([]),
      updatedAt: codecs.date(),
      version: z.int().optional(),
    })
    .refine(({ price, discount }) => discount <= price, { path: ['discount'], message: 'Exceeds the price' }),
  serverFields: ['updatedAt', 'version'],
  listKeys: { lines: 'id' },
  relations: {
    customer: { one: 'customers', field: 'customerId' },
    recipients: { many: 'customers', field: 'lines.recipientId' },
  },
});

export const models = { orders: Order, customers: Customer };

/** A model whose keys the app chooses. */
export const Note = defineModel({
  schema: z.object({ id: z.string(), text: z.string() }),
  keySource: 'client',
});

export const changedSince = { param: 'since', field: 'updatedAt' };
export const idempotencyHeader = 'Idempotency-Key';
export const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];

export const range = (from, to) => Array.from({ length: to - from + 1 }, (_, index) => from + index);

interface Setting extends Omit<RestOptions, 'baseUrl'> {
  api?: Abilities;
  /** How many orders the server starts with; default 3. There is always one customer. */
  orders?: number;
  /** False to leave the cache empty. */
  synced?: boolean;
}

/** A server with a few records and a cache that has pulled them. `open` gives another tab, or the page reloaded. */
export async function shop({ api, orders = 3, synced = true, ...options }: Setting = {}) {
  const server = await startServer(api);
  server.add('customers', { name: 'Ada' });
  for (const n of range(1, orders)) {
    const lines = [
      { sku: 'tea', quantity: 1 },
      { sku: 'jam', quantity: 1 },
    ];
    server.add('orders', { title: `Order ${n}`, note: '', status: 'open', price: 100, discount: 0, lines });
  }
  const name = crypto.randomUUID();
  const open = (cache = {}) =>
    openTestCache({ name, models, remote: rest({ baseUrl: server.baseUrl, ...options }), ...cache });
  const db = await open();
  if (synced) await db.$sync.now();
  server.forgetRequests();
  return { server, db, open };
}

/** Runs a round that must fail with this code. */
export const failingRound = (db, code) => expect(db.$sync.now()).rejects.toMatchObject({ code });

/** Runs `meanwhile` while a round waits at a held exchange, and resolves to that round's result. */
export async function during(db, held, meanwhile) {
  const round = db.$sync.now();
  await Promise.race([held.arrived, round.then(() => expect.fail('The round never made that request.'))]);
  await meanwhile();
  held.release();
  return round;
}

/** The cache's only problem, which must be of this kind. */
export async function soleProblem(db, kind) {
  const problems = await db.$sync.problems();
  expect(problems.map((problem) => problem.kind)).toEqual([kind]);
  return problems[0];
}

/** Sets the device's clock forward or back. Timers and the server's clock are not affected. */
export function shiftClock(ms: number) {
  vi.setSystemTime(Date.now() + ms);
  onTestFinished(() => void vi.useRealTimers());
}

/** Waits for a condition, and leaves fake timers alone. */
export async function until(condition: () => unknown) {
  const deadline = process.uptime() + 20;
  while (!(await condition())) {
    if (process.uptime() > deadline) expect.fail(`This never came true: ${condition}`);
    await new Promise((resolve) => realTimeout(resolve, 2));
  }
}

const realTimeout = setTimeout;
