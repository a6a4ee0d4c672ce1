import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { Round } from '../../src/sync/round/round.js';
import { signal } from './support/server.js';
import { failingRound, idempotencyHeader, range, shop } from './support/shop.js';
import { webLocks } from './support/web-locks.js';

afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllGlobals();
  vi.restoreAllMocks();
});

describe.each(['with', 'without'])('guarantee 11: every tab writes, one sends, %s Web Locks', (locks) => {
  beforeEach(() => void vi.stubGlobal('navigator', locks === 'with' ? { locks: webLocks() } : {}));

  test('two tabs start at once, and each write is sent once', async () => {
    const { server, db, open } = await shop({ orders: 0, synced: false });
    const tabs = [db, await open()];
    for (const n of range(1, 10)) await tabs[n % 2].orders.create({ title: `New ${n}` });
    const results = await Promise.all(tabs.map((tab) => tab.$sync.now()));
    expect(results.map(({ pushed }) => pushed).toSorted()).toEqual([0, 10]);
    expect(server.writes).toHaveLength(10);
    for (const tab of tabs) expect(await tab.orders.pluck('id')).toEqual(range(1, 10));
  });

  test('a tab that waits for a slow reply keeps its turn, and the other can still save', async () => {
    const { server, db, open } = await shop();
    const other = await open();
    await db.orders.update(1, { note: 'First tab' });
    const held = server.holdRequest('PATCH orders/1');
    const first = db.$sync.now();
    await held.arrived;
    server.forgetRequests();
    await other.orders.update(1, { title: 'Second tab' });
    const second = other.$sync.now();
    // Longer than it takes to give up on a tab that shows no sign of life.
    await new Promise((resolve) => setTimeout(resolve, 6000));
    expect(server.log).toEqual([]);
    held.release();
    await Promise.all([first, second]);
    expect(server.get('orders', 1)).toMatchObject({ note: 'First tab', title: 'Second tab' });
  });

  test('the sending tab is closed, and the other finishes its work', async () => {
    const { server, db, open } = await shop({ orders: 0, parallel: 1 });
    const other = await open();
    for (const title of ['One', 'Two']) await db.orders.create({ title });
    const held = server.holdReply('POST orders');
    const round = failingRound(db, 'closed');
    await held.arrived;
    const takeover = other.$sync.now();
    await Promise.all([db.$close(), round]);
    expect(await takeover).toMatchObject({ pending: 0, problems: 0 });
    expect(server.all('orders')).toMatchObject([{ title: 'One' }, { title: 'Two' }]);
  });

  /** Stops a tab at a held reply with no heartbeat, and lets another run a round. Gives the function that thaws it. */
  async function freeze(tab, held, other) {
    vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
    const frozen = tab.$sync.now();
    await held.arrived;
    // Time passes quickly for the waiting tab, and no timer of the frozen one fires.
    vi.spyOn(performance, 'now').mockImplementation(() => process.uptime() * 20_000);
    await other();
    return () => {
      held.release();
      return frozen;
    };
  }

  test.each([
    ['with', idempotencyHeader],
    ['without', undefined],
  ])('the sending tab freezes during a create, %s idempotency keys', async (_, idempotencyHeader) => {
    const { server, db, open } = await shop({ orders: 0, parallel: 1, idempotencyHeader });
    const other = await open();
    for (const title of ['One', 'Two']) await db.orders.create({ title });
    const thaw = await freeze(db, server.holdReply('POST orders'), () => other.$sync.now());
    expect(other.$sync.status).toMatchObject({ pending: 0, problems: 0 });
    expect(await thaw()).toMatchObject({ pending: 0, problems: 0 });
    const orders = [{ title: 'One' }, { title: 'Two' }];
    expect([server.all('orders'), await db.orders.all()]).toMatchObject([orders, orders]);
  });

  /** Like `freeze`, at the point between storing a write and sending it. */
  async function freezeBeforeSending(tab, isStored, other) {
    const [arrived, released] = [signal(), signal()];
    const { exchange } = Round.prototype;
    const spy = vi.spyOn(Round.prototype, 'exchange').mockImplementation(async function (request) {
      if (isStored()) {
        spy.mockRestore();
        arrived.fire();
        await released.fired;
      }
      return exchange.call(this, request);
    });
    const thaw = await freeze(tab, { arrived: arrived.fired, release: released.fire }, other);
    vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 6000);
    return thaw;
  }

  test('a thawed tab does not send the write that it had stored', async () => {
    let stored = false;
    const request = ({ op }) => {
      stored ||= op === 'update';
    };
    const { server, db, open } = await shop({ request });
    const other = await open();
    await db.orders.update(1, { note: 'Older' });
    const takeOver = () => other.orders.update(1, { note: 'Newer' }).then(() => other.$sync.now());
    await (await freezeBeforeSending(db, () => stored, takeOver))();
    expect(server.seen('PATCH orders/1').map(({ body }) => body.note)).toEqual(['Newer']);
  });

  test('a thawed tab keeps the idempotency key that the other has used meanwhile', async () => {
    let stored = false;
    const request = ({ op }) => {
      stored ||= op === 'create';
    };
    const { server, db, open } = await shop({ request, idempotencyHeader, orders: 0 });
    const other = await open();
    await db.orders.create({ title: 'New' });
    server.loseReply('POST orders', { status: 502 });
    const thaw = await freezeBeforeSending(
      db,
      () => stored,
      () => other.$sync.now(),
    );
    expect(await thaw()).toMatchObject({ pending: 0, problems: 0 });
    expect(server.all('orders')).toHaveLength(1);
  });

  test("a thawed tab's list, from before the other's acknowledgement, undoes nothing", async () => {
    const { server, db, open } = await shop();
    const other = await open();
    const thaw = await freeze(db, server.holdReply('GET orders'), async () => {
      await other.orders.update(1, { note: 'Newer' });
      await other.orders.delete(2);
      return other.$sync.now();
    });
    const changes = [];
    db.$subscribe((change) => change.source === 'remote' && changes.push(change.after?.note));
    await thaw();
    expect(changes).not.toContain('');
    expect(await db.orders.pluck('note')).toEqual(['Newer', '']);
  });
});

test('a Web Lock that the browser refuses is done without', async () => {
  vi.stubGlobal('navigator', {
    locks: { request: () => Promise.reject(new DOMException('', 'SecurityError')) },
  });
  const { db } = await shop();
  expect(await db.orders.count()).toBe(3);
});
