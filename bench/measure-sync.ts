import assert from 'node:assert/strict';
import { assertOrders, idsOf, newestOpen } from './expected.js';
import { type Order, PAGE_SIZE } from './orders.js';
import type { ContenderName, Metric } from './results.js';
import type { Server } from './server.js';
import type { Session } from './session.js';

const PAGE_LATENCY_MS = 50;
const EDIT_LATENCY_MS = 20;
const MOST_EDITS = 10_000;
const ANY_TIME = new Date(0).toISOString();

/** One contender's turn in one run. */
export interface Turn {
  readonly contender: ContenderName;
  readonly session: Session;
  readonly server: Server;
  readonly orders: readonly Order[];
}

export type Figures = Partial<Record<Metric, number>>;

async function pull({ session, server, orders }: Turn, kind: 'sync' | 'refresh', row: string) {
  server.pagesServed = 0;
  const result = await session.profiled(row, () => session.step('pull', kind));
  assert.equal(server.pagesServed, Math.ceil(orders.length / PAGE_SIZE), 'Each page must be fetched once');
  if (kind === 'sync') assert.ok(result.written >= orders.length, `Only ${result.written} rows were written`);
  return result;
}

export async function assertStored({ session, orders }: Turn): Promise<void> {
  assert.equal(await session.step('count'), orders.length, 'The database must hold every order');
  // A prime stride meets every status and every place in a page.
  const sample = orders.filter((_, index) => index % 97 === 0 || index === orders.length - 1);
  assertOrders(await session.step('read', idsOf(sample)), sample, 'After the sync');
}

async function heapWithLiveQuery({ session, orders }: Turn): Promise<number> {
  const expected = newestOpen(orders);
  const [answer = '[]'] = await session.step('watched', expected[0]?.notes ?? '');
  assertOrders(answer, expected, 'The live query');
  return session.heapMb();
}

/** Fills the database. With `memory`, a live query is opened afterwards, so that it does not slow the sync. */
export async function firstSync(turn: Turn, memory = false): Promise<Figures> {
  await turn.session.open();
  const { ms, longestTaskMs } = await pull(turn, 'sync', 'sync');
  const figures: Figures = { sync: ms };
  if (memory) {
    figures.longestTask = longestTaskMs;
    if (turn.contender !== 'indexeddb') {
      await turn.session.step('watch', [ANY_TIME]);
      figures.heap = await heapWithLiveQuery(turn);
    }
  }
  await assertStored(turn);
  return figures;
}

/** A first sync with the live query open throughout, which is the harder case for memory and long tasks. */
export async function watchedSync(turn: Turn): Promise<Figures> {
  await turn.session.open();
  await turn.session.step('watch', [ANY_TIME]);
  await turn.session.settle();
  const { longestTaskMs } = await pull(turn, 'sync', 'memory');
  const heap = await heapWithLiveQuery(turn);
  await assertStored(turn);
  return { heap, longestTask: longestTaskMs };
}

export async function slowSync(turn: Turn): Promise<Figures> {
  await turn.session.open();
  turn.server.latencyMs = PAGE_LATENCY_MS;
  const { ms } = await pull(turn, 'sync', 'latency');
  turn.server.latencyMs = 0;
  await assertStored(turn);
  return { latency: ms };
}

/** Fills the database for a row that needs it full. */
export async function fill({ session }: Turn): Promise<Figures> {
  await session.open();
  await session.step('pull', 'sync');
  return {};
}

export async function refresh(turn: Turn): Promise<Figures> {
  await turn.session.open();
  const { ms, written } = await pull(turn, 'refresh', 'refresh');
  await assertStored(turn);
  if (written < turn.orders.length) await assertNoticesChange(turn);
  return { refresh: ms, written };
}

/** A refresh that skips rows must be seen to compare them, or one that ignored its pages would win. */
async function assertNoticesChange({ session, server, orders }: Turn): Promise<void> {
  const middle = Math.floor(orders.length / 2);
  const order = orders[middle];
  assert.ok(order);
  const changed = { ...order, freight: 0.01 };
  server.list(orders.with(middle, changed));
  try {
    assert.equal(
      (await session.step('pull', 'refresh')).written,
      1,
      'The changed order alone must be written',
    );
    assertOrders(await session.step('read', [changed.id]), [changed], 'After a refresh');
  } finally {
    server.list(orders);
  }
}

/** How many edits the two rounds of `send` hold. */
export function editCounts(size: number) {
  const many = Math.min(size, MOST_EDITS);
  return { few: Math.floor(many / 10), many };
}

export async function send(turn: Turn): Promise<Figures> {
  const { session, server, orders } = turn;
  const assertArrived = (edited: readonly Order[], notes: string) =>
    assert.ok(
      edited.every(({ id }) => server.edited.get(id)?.notes === notes),
      'Every edit must reach the server',
    );
  async function sendEdits(edited: readonly Order[], notes: string) {
    await session.step('queue', { ids: idsOf(edited), notes });
    await session.settle();
    server.requests.length = 0;
    const { ms, value } = await session.profiled(`send-${notes}`, () => session.step('send'));
    assert.deepEqual([value.pushed, value.pending, value.problems], [edited.length, 0, 0]);
    // The yardstick repeats these requests, so any needless one would lengthen it too.
    assert.deepEqual(
      server.requests.map(({ method }) => method),
      Array(edited.length).fill('PATCH'),
    );
    assertArrived(edited, notes);
    return ms;
  }
  const { few, many } = editCounts(orders.length);
  await fill(turn);
  server.latencyMs = EDIT_LATENCY_MS;
  const sendFew = await sendEdits(orders.slice(0, few), 'few');

  const requests = [...server.requests];
  server.forgetEdits();
  await session.settle();
  const oneByOne = await session.step('replay', requests);
  assertArrived(orders.slice(0, few), 'few');

  return { sendFew, oneByOne, sendMany: await sendEdits(orders.slice(0, many), 'many') };
}
