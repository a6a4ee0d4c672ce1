import assert from 'node:assert/strict';
import { assertOrders, idsOf, newestOpen, spread } from './expected.js';
import type { Figures, Turn } from './measure-sync.js';
import { QUERY_LIMIT } from './orders.js';
import { median } from './results.js';

const RELOADS = 7;
// A library that loads everything takes seconds for one reload, and then one says enough.
const RELOADING_MS = 3000;
const LIVE_QUERIES = 50;
const LIVE_SAVES = 11;

export async function reload({ session, orders }: Turn): Promise<Figures> {
  const expected = newestOpen(orders);
  const loads: { reloadMs: number; openMs: number }[] = [];
  await session.profiled('reload', async () => {
    for (let spent = 0; loads.length < RELOADS && spent < RELOADING_MS; ) {
      const load = await session.reloadToFirstRows();
      assertOrders(load.answer, expected, 'The first rows');
      loads.push(load);
      spent += load.reloadMs;
    }
  });
  return {
    reload: median(loads.map(({ reloadMs }) => reloadMs)),
    open: median(loads.map(({ openMs }) => openMs)),
  };
}

export async function get({ session, orders }: Turn): Promise<Figures> {
  const [warmUp, wanted] = [spread(orders, 200, 1), spread(orders, 200, 2)];
  await session.open();
  const { firstMs, repeatedMs, answers } = await session.profiled('get', () =>
    session.step('get', { warmUp: idsOf(warmUp), ids: idsOf(wanted) }),
  );
  for (const answer of answers) assertOrders(answer, wanted, 'get');
  return { firstGet: firstMs * 1000, repeatedGet: repeatedMs * 1000 };
}

export async function detach({ session, orders }: Turn): Promise<Figures> {
  const wanted = spread(orders, 200, 2);
  await session.open();
  const copied = await session.profiled('detach', () => session.step('copy', idsOf(wanted)));
  assertOrders(copied.answer, wanted, 'detach');
  assert.ok(!copied.shares, 'A detached order must share nothing with its source');
  return { detach: median(copied.detached) * 1000, structuredClone: median(copied.cloned) * 1000 };
}

function assertStrict(contender: Turn['contender'], strictWrites: number, saves: number): void {
  // TanStack DB has no setting for durability.
  if (contender !== 'tanstack') assert.ok(strictWrites >= saves, 'Each save must be strictly durable');
}

export async function save({ session, orders, contender }: Turn): Promise<Figures> {
  // The open orders are left as they are for `live`.
  const saved = spread(orders, 100, 3)
    .filter(({ status }) => status !== 'open')
    .map((order) => ({ ...order, notes: 'saved' }));
  const ids = idsOf(saved);
  await session.open({ durable: true });
  const { times, strictWrites } = await session.profiled('save', () =>
    session.step('save', { ids, notes: 'saved' }),
  );
  assertStrict(contender, strictWrites, ids.length);
  await session.open();
  assertOrders(await session.step('read', ids), saved, 'After saving and reloading');
  const unsent = await session.step('unsent');
  if (unsent !== undefined) assert.equal(unsent, ids.length, 'Each save must be in the outbox');
  return { save: median(times) };
}

export async function live({ session, orders, contender }: Turn): Promise<Figures> {
  const open = newestOpen(orders, QUERY_LIMIT + LIVE_QUERIES);
  const [newest, ...others] = open.slice(0, QUERY_LIMIT);
  assert.ok(newest);
  // Each query has a bound of its own, or a library would run one query for all.
  const bounds = open.slice(QUERY_LIMIT).map(({ orderedAt }) => orderedAt);
  const assertAllShow = async (notes: string) => {
    const answers = await session.step('watched', notes);
    assert.equal(answers.length, LIVE_QUERIES);
    for (const answer of answers) assertOrders(answer, [{ ...newest, notes }, ...others], 'A live query');
  };
  await session.open({ durable: true });
  await session.step('watch', bounds);
  await assertAllShow(newest.notes);
  await session.settle();
  const versions = Array.from({ length: LIVE_SAVES }, (_, index) => `edit ${index + 1}`);
  const { times, strictWrites } = await session.profiled('live', () =>
    session.step('saveWatched', { id: newest.id, versions }),
  );
  await assertAllShow(`edit ${LIVE_SAVES}`);
  assertStrict(contender, strictWrites, LIVE_SAVES);
  return { live: median(times) };
}
