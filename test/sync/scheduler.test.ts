import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { DAY, failingRound, range, shop, soleProblem, until } from './support/shop.js';

let page: EventTarget;

beforeEach(() => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'Date', 'performance'] });
  page = Object.assign(new EventTarget(), { visibilityState: 'visible' });
  vi.stubGlobal('document', page);
  vi.stubGlobal('addEventListener', page.addEventListener.bind(page));
});

afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllGlobals();
  vi.restoreAllMocks();
});

/** A cache that syncs by itself and has finished its first round. `pass` lets time go by, and counts the rounds. */
async function running({ autoSync = true, ...options } = {}) {
  const { server, db: first, open } = await shop({ ...options, synced: false });
  await first.$close();
  const start = async () => {
    const db = await open({ autoSync });
    let [rounds, state] = [0, ''];
    db.$sync.subscribe((status) => {
      if (status.state === 'syncing' && state !== 'syncing') rounds++;
      state = status.state;
    });
    const settle = async () => {
      for (let before = -1; before !== rounds; await vi.advanceTimersByTimeAsync(0)) {
        before = rounds;
        await until(() => state !== 'syncing');
      }
    };
    const pass = async (ms) => {
      const before = rounds;
      await vi.advanceTimersByTimeAsync(ms);
      await settle();
      return rounds - before;
    };
    await pass(0);
    return { db, pass };
  };
  const tab = await start();
  server.forgetRequests();
  return { server, start, ...tab };
}

const fire = (type) => page.dispatchEvent(new Event(type));
const jitter = (share) => vi.spyOn(Math, 'random').mockReturnValue(share);

async function expectRoundsAfter(pass, waits) {
  for (const wait of waits) expect([wait, await pass(wait - 1), await pass(1)]).toEqual([wait, 0, 1]);
}

describe('a round runs by itself', () => {
  test.each([
    [true, 30_000],
    [{ intervalMs: 5000 }, 5000],
  ])('with autoSync %j, on opening and then every %i ms', async (autoSync, interval) => {
    const { server, db, pass } = await running({ autoSync });
    expect(await db.orders.count()).toBe(3);
    await expectRoundsAfter(pass, [interval, interval]);
    expect(server.seen('GET orders')).toHaveLength(2);
  });

  test('after a burst of saves, once and without a pull', async () => {
    const { server, db, pass } = await running();
    for (const note of ['a', 'ab', 'abc']) await db.orders.update(1, { note });
    expect([await pass(10), await pass(1000)]).toEqual([1, 0]);
    expect(server.log).toEqual(['GET orders/1', 'PATCH orders/1']);
  });

  test('after a save during a round, and after a problem is settled', async () => {
    const { server, db, pass } = await running();
    server.on('PATCH orders/1', async () => {
      await db.orders.update(2, { note: 'Meanwhile' });
      return { status: 422 };
    });
    await db.orders.update(1, { note: 'Mine' });
    await pass(10);
    await pass(10);
    await (await soleProblem(db, 'rejected')).retry();
    await pass(10);
    expect(server.all('orders').map(({ note }) => note)).toEqual(['Mine', 'Meanwhile', '']);
  });

  test.each(['online', 'visibilitychange'])('on %s, whatever the backoff', async (type) => {
    const { server, db, pass } = await running();
    const reconnect = server.goOffline();
    await db.orders.update(1, { note: 'Mine' });
    await pass(10);
    expect(db.$sync.status.state).toBe('offline');
    reconnect();
    fire(type);
    await pass(0);
    expect(db.$sync.status).toMatchObject({ state: 'idle', pending: 0 });
  });

  test('not on being hidden, nor when another tab has just pulled', async () => {
    const { pass, start } = await running();
    page.visibilityState = 'hidden';
    fire('visibilitychange');
    expect(await pass(20_000)).toBe(0);
    const { db: other } = await start();
    await other.$close();
    await new Promise(setImmediate);
    expect([await pass(10_000), await pass(30_000)]).toEqual([0, 1]);
  });

  test.each([-DAY, DAY])("on time, though the device's clock jumps by %i ms", async (jump) => {
    const { db, pass } = await running();
    vi.setSystemTime(Date.now() + jump);
    await db.orders.delete(1);
    await pass(10);
    await expectRoundsAfter(pass, [29_990, 30_000]);
  });
});

describe('backoff', () => {
  test.each([
    [1, [1000, 2000, 4000, 8000, 16_000, 32_000, 60_000, 60_000]],
    [0, [500, 1000, 2000]],
  ])('after failed rounds it doubles up to a minute, with jitter %i', async (share, waits) => {
    const { server, pass } = await running({ autoSync: { intervalMs: 300_000 } });
    jitter(share);
    const reconnect = server.goOffline();
    await pass(300_000);
    await expectRoundsAfter(pass, waits.slice(0, -1));
    reconnect();
    await expectRoundsAfter(pass, [waits.at(-1), 300_000]);
  });

  test('a failing record waits on its own, and other saves go at once', async () => {
    const { server, db, pass } = await running();
    await db.orders.update(1, { note: 'Bad' });
    jitter(1);
    server.answer('PATCH orders/1', { status: 500 }, 3);
    await pass(10);
    await db.orders.update(2, { note: 'Good' });
    await pass(10);
    expect(server.writes).toEqual(['PATCH orders/1', 'PATCH orders/2']);
    await expectRoundsAfter(pass, [990, 2000, 4000]);
    expect(db.$sync.status).toMatchObject({ state: 'idle', pending: 0, error: null });
  });

  test('a failed record that comes to wait for a refused parent starts no more rounds', async () => {
    const { server, db, pass } = await running();
    server.answer('POST orders', { status: 503 });
    server.answer('POST customers', { status: 422 });
    const { id } = await db.orders.create({ title: 'New' });
    await pass(10);
    await db.orders.update(id, { customerId: (await db.customers.create({ name: 'Bad' })).id });
    await pass(10);
    expect(await pass(5000)).toBe(0);
  });

  test('a server that fails every write gets a rest, however long the queue', async () => {
    const { server, db, pass } = await running({ orders: 60, parallel: 1 });
    server.answer(/^GET orders\//, { status: 500 }, Infinity);
    for (const id of range(1, 60)) await db.orders.delete(id);
    jitter(1);
    await pass(10);
    expect(server.requests).toHaveLength(25);
    await expectRoundsAfter(pass, [1000, 2000]);
  });

  test('after a 429 a save waits for the backoff too', async () => {
    const { server, db, pass } = await running();
    server.answer('GET orders', { status: 429 });
    await pass(30_000);
    await db.orders.delete(1);
    expect([await pass(10), await pass(1000)]).toEqual([0, 1]);
    expect(server.writes).toEqual(['DELETE orders/1']);
  });
});

describe('Retry-After', () => {
  async function heldFor(status, header) {
    const scene = await running();
    const { server, db, pass } = scene;
    server.answer('PATCH orders/1', { status, headers: { 'retry-after': header(server) } });
    await db.orders.update(1, { note: 'Mine' });
    await pass(10);
    server.forgetRequests();
    return scene;
  }

  test.each([
    [429, 'seconds', () => '120'],
    [503, "a date by the server's clock", ({ now }) => new Date(now + 120_000).toUTCString()],
  ])('a %i in %s holds against now(), a save, reconnecting and a reload', async (status, _, header) => {
    const { server, db, pass, start } = await heldFor(status, header);
    await expect(db.$sync.now()).rejects.toThrow('wait 120 s');
    await db.orders.delete(2);
    fire('online');
    await pass(60_000);
    await db.$close();
    const reloaded = await start();
    await reloaded.pass(59_999);
    expect(server.log).toEqual([]);
    await reloaded.pass(1);
    expect(reloaded.db.$sync.status).toMatchObject({ state: 'idle', pending: 0 });
  });

  test("a device's clock that goes back cannot make it last for ever", async () => {
    const { db } = await heldFor(429, () => '120');
    await failingRound(db, 'remote');
    vi.setSystemTime(Date.now() - 365 * DAY);
    expect(await db.$sync.now()).toMatchObject({ pushed: 1 });
  });
});

describe('a 401', () => {
  const requireToken = (server, token) =>
    server.on(
      /./,
      (serve, { headers }) => (headers.authorization === token ? serve() : { status: 401 }),
      Infinity,
    );

  test('pauses sync, saves included, until the headers change', async () => {
    let token = 'old';
    const { server, db, pass } = await running({ headers: () => ({ authorization: token }) });
    requireToken(server, 'new');
    await pass(30_000);
    await db.orders.update(1, { note: 'Mine' });
    expect(await pass(120_000)).toBe(0);
    expect(db.$sync.status).toMatchObject({ state: 'unauthorized', pending: 1 });
    token = 'new';
    await pass(1000);
    expect(db.$sync.status).toMatchObject({ state: 'idle', pending: 0 });
  });

  test('causes no pause if onUnauthorized renews the credentials', async () => {
    let token = 'old';
    const onUnauthorized = vi.fn(() => {
      token = 'new';
    });
    const { server, db, pass } = await running({ headers: () => ({ authorization: token }), onUnauthorized });
    requireToken(server, 'new');
    for (const id of [1, 2, 3]) await db.orders.delete(id);
    await pass(10);
    expect(db.$sync.status).toMatchObject({ state: 'idle', pending: 0 });
    expect(onUnauthorized).toHaveBeenCalledOnce();
  });

  test('does not keep the cache from closing while the headers wait for a login', async () => {
    const headers = vi.fn(async () => ({}));
    const { server, db, pass } = await running({ headers });
    server.answer('GET orders', { status: 401 });
    await pass(30_000);
    headers.mockClear().mockReturnValue(new Promise(() => {}));
    await pass(1000);
    expect(headers).toHaveBeenCalledOnce();
    await expect(db.$close()).resolves.toBeUndefined();
  });

  test('is tried again by start(), for a cookie that no script can see', async () => {
    const { server, db, pass } = await running();
    server.answer('GET orders', { status: 401 });
    await pass(30_000);
    expect(await pass(60_000)).toBe(0);
    db.$sync.start();
    await pass(0);
    expect(db.$sync.status.state).toBe('idle');
  });
});

describe('stop and start', () => {
  test('nothing runs by itself in between', async () => {
    const { db, pass } = await running();
    await db.orders.delete(1);
    db.$sync.stop();
    fire('online');
    expect(await pass(120_000)).toBe(0);
    db.$sync.start();
    db.$sync.start();
    expect(await pass(0)).toBe(1);
    expect(db.$sync.status.pending).toBe(0);
  });

  test.each([
    ['stop()', (db, serve) => db.$sync.stop() ?? serve()],
    ['a 401', () => ({ status: 401 })],
  ])('%s calls off a round that waits behind the one under way', async (_, end) => {
    const { server, db, pass } = await running();
    server.on('PATCH orders/1', async (serve) => {
      await db.orders.delete(2);
      vi.advanceTimersByTime(10);
      return end(db, serve);
    });
    await db.orders.update(1, { note: 'Mine' });
    expect(await pass(10)).toBe(1);
    expect(server.writes).toEqual(['PATCH orders/1']);
  });
});
