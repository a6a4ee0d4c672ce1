import assert from 'node:assert/strict';
import { assertOrders, idsOf, newestOpen, spread } from './expected.js';
import { assertStored, type Figures, type Turn } from './measure-sync.js';

const UNSENT_EDITS = 100;
const NOTES = 'saved by the release';

/** The release fills the database and leaves unsent edits. Today's code then opens it, which upgrades it. */
export async function upgrade(turn: Turn): Promise<Figures> {
  const { session, server, orders } = turn;
  const edited = spread(orders, UNSENT_EDITS, 0).map((order) => ({ ...order, notes: NOTES }));
  await session.open({ release: true });
  const { ms: releaseSync } = await session.step('pull', 'sync');
  await assertStored(turn);
  await session.step('queue', { ids: idsOf(edited), notes: NOTES });

  await session.load();
  await session.settle();
  const { ms, written } = await session.profiled('upgrade', () => session.step('timedOpen'));
  // The release's own open would write no row, so this also shows that there was an upgrade to time.
  assert.equal(written, edited.length, 'The rows with unsent edits, and no others, must be rewritten');

  const byId = new Map(edited.map((order) => [order.id, order]));
  const expected = orders.map((order) => byId.get(order.id) ?? order);
  await assertStored({ ...turn, orders: expected });
  assertOrders(await session.step('newest'), newestOpen(expected), 'The first rows after the upgrade');
  const { value: sent } = await session.step('send');
  assert.deepEqual([sent.pushed, sent.pending, sent.problems], [edited.length, 0, 0]);
  assert.ok(
    edited.every(({ id }) => server.edited.get(id)?.notes === NOTES),
    "Each of the release's edits must reach the server",
  );
  return { upgrade: ms, releaseSync };
}
