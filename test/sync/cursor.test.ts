import { codecs, defineModel } from 'haversack';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import * as z from 'zod';
import {
  changedSince,
  DAY,
  during,
  failingRound,
  HOUR,
  MINUTE,
  range,
  shiftClock,
  shop,
} from './support/shop.js';

const cursors = (server) => server.seen(/^GET orders(\?|$)/).map(({ query }) => query.since);

/** Stops both of the device's clocks, so that a listing takes no time. */
function stopClocks() {
  vi.useFakeTimers({ toFake: ['Date', 'performance'] });
  onTestFinished(() => void vi.useRealTimers());
}

describe('guarantee 9: no change is missed for good', () => {
  test('the cursor is the greatest value seen, less the time the listing took and the overlap', async () => {
    stopClocks();
    const { server, db } = await shop({ changedSince, synced: false });
    await during(db, server.holdReply('GET orders'), () => vi.advanceTimersByTime(7000));
    await db.$sync.now();
    expect(cursors(server)).toEqual([undefined, new Date(server.now - 7000 - MINUTE).toISOString()]);
  });

  test('more rows share one timestamp than fit on a page', async () => {
    const api = { pageSize: 4 };
    const { server, db } = await shop({ api, changedSince: { ...changedSince, overlapMs: 0 }, orders: 0 });
    for (const batch of [1, 2]) {
      for (const n of range(1, 10)) server.add('orders', { title: `${batch}.${n}` }, server.now);
      expect(await db.$sync.now()).toMatchObject({ pulled: 10 });
    }
    expect(cursors(server).at(-1)).toBeDefined();
  });

  test("our own write carries a later timestamp than another client's unseen one", async () => {
    const { server, db } = await shop({ changedSince });
    server.edit('orders', 2, { note: 'Unseen' });
    server.now += 10 * MINUTE;
    await db.orders.update(1, { note: 'Mine' });
    await db.$sync.now({ pull: false });
    await db.orders.ingest(server.edit('orders', 3, { note: 'By socket' }));
    await db.$sync.now();
    expect(await db.orders.pluck('note')).toEqual(['Mine', 'Unseen', 'By socket']);
    expect(cursors(server)).toEqual([expect.any(String)]);
  });

  test('a record on an earlier page changes during a slow listing', async () => {
    stopClocks();
    const { server, db } = await shop({ api: { pageSize: 2 }, changedSince, synced: false });
    await during(db, server.holdRequest('GET orders?offset=2'), () => {
      server.edit('orders', 1, { note: 'Behind us' });
      server.now += 5 * MINUTE;
      vi.advanceTimersByTime(5 * MINUTE);
      server.edit('orders', 3, { note: 'Ahead of us' });
    });
    await db.$sync.now();
    expect(await db.orders.pluck('note')).toEqual(['Behind us', '', 'Ahead of us']);
  });

  test.each(['valid', 'expired'])(
    'the tab closes between a page and its cursor, and the place is then %s',
    async (place) => {
      const { server, db, open } = await shop({ api: { pageSize: 2 }, changedSince });
      server.edit('orders', 3, { note: 'Early' });
      server.now += 10 * MINUTE;
      for (const id of [1, 2]) server.edit('orders', id, { note: 'Late' });
      const held = server.holdRequest(/offset=2/);
      const stored = new Promise((resolve) => db.$subscribe(resolve));
      const round = db.$sync.now().catch((error) => error.code);
      await Promise.all([held.arrived, stored]);
      await db.$close();
      expect(await round).toBe('closed');

      const reloaded = await open();
      if (place === 'expired') server.answer(/offset=2/, { status: 400 });
      await reloaded.$sync.now();
      expect(await reloaded.orders.pluck('note')).toEqual(['Late', 'Late', 'Early']);
    },
  );

  test('a new scope in params is listed afresh, and inScope removes what has left it', async () => {
    let status = 'open';
    const orders = { params: () => ({ status }), inScope: (order) => order.status === status };
    const { server, db } = await shop({ changedSince, resources: { orders } });
    server.add('orders', { title: 'Old', status: 'shipped' }, server.now - DAY);
    status = 'shipped';
    await db.$sync.now();
    expect(await db.orders.pluck('title')).toEqual(['Old']);
    expect(cursors(server)).toEqual([undefined]);
  });

  test('params that never give the same value twice are refused, with the remedy', async () => {
    let now = 0;
    const { db } = await shop({
      synced: false,
      resources: { orders: { params: () => ({ before: now++ }) } },
    });
    await expect(db.$sync.now()).rejects.toMatchObject({
      code: 'config',
      message: expect.stringContaining('must be stable'),
    });
  });

  test('a listing during which the scope changes is given up', async () => {
    let status = 'open';
    const { server, db } = await shop({
      changedSince,
      resources: { orders: { params: () => ({ status }) } },
    });
    server.on('GET orders', (serve) => {
      status = 'shipped';
      return serve();
    });
    await expect(db.$sync.now()).rejects.toThrow('changed during its listing');
    await db.$sync.now();
    expect(cursors(server)).toEqual([expect.any(String), undefined]);
  });

  test.each([
    ['every fullEveryMs', HOUR, {}],
    ["when the device's clock has gone back", -DAY, {}],
    ['on request', 0, { full: true }],
  ])('a full listing finds hard deletes and very late commits, %s', async (_, shift, options) => {
    const { server, db } = await shop({ changedSince });
    server.remove('orders', 1);
    server.add('orders', { title: 'Late' }, server.now - 30_000);
    server.add('orders', { title: 'Very late' }, server.now - 10 * MINUTE);
    await db.$sync.now();
    expect(await db.orders.pluck('id')).toEqual([1, 2, 3, 4]);
    shiftClock(shift);
    await db.$sync.now(options);
    expect(await db.orders.pluck('id')).toEqual([2, 3, 4, 5]);
  });

  test.each([-3650, 3650])(
    "a device's clock that is %i days out plays no part in the cursor",
    async (days) => {
      stopClocks();
      shiftClock(days * DAY);
      const { server, db } = await shop({ changedSince });
      await db.$sync.now();
      expect(cursors(server)).toEqual([new Date(server.now - MINUTE).toISOString()]);
    },
  );

  test('one record dated in the future hides no change', async () => {
    const { server, db } = await shop({ changedSince });
    server.add('orders', { title: 'Misdated' }, server.now + 365 * DAY);
    await db.$sync.now();
    server.edit('orders', 1, { note: 'Theirs' });
    expect(await db.$sync.now()).toMatchObject({ pulled: 1 });
  });

  test("a full listing takes in an edit made after the server's clock went back", async () => {
    const { server, db } = await shop({ changedSince });
    server.now -= HOUR;
    server.edit('orders', 1, { note: 'Theirs' });
    await db.$sync.now({ full: true });
    expect(await db.orders.get(1)).toMatchObject({ note: 'Theirs' });
  });
});

describe('changedSince, however the server spells time', () => {
  const wall = (ms, hours) => new Date(ms + hours * HOUR).toISOString().slice(0, 19);
  const UTC = '2026-01-15T11:59:04.000Z';
  const WHOLE_SECONDS = '2026-01-15T11:59:04Z';
  const iso = (write) => ({ write, read: Date.parse });
  const inZone = (hours) => ({
    write: (ms) => wall(ms, hours).replace('T', ' '),
    read: (text) => Date.parse(`${text}Z`) - hours * HOUR,
  });

  async function stamped(updatedAt, time, since = changedSince) {
    stopClocks();
    const { server, open } = await shop({ api: { time }, changedSince: since, synced: false });
    const orders = defineModel({ schema: z.object({ id: z.int(), note: z.string(), updatedAt }) });
    return { server, db: await open({ name: crypto.randomUUID(), models: { orders } }) };
  }

  test.each([
    ['an offset', codecs.date(), iso((ms) => `${wall(ms, 5.5)}+05:30`), WHOLE_SECONDS],
    ['microseconds', codecs.date(), iso((ms) => `${wall(ms, 0)}.000999Z`), UTC],
    [
      'a space and a short offset',
      codecs.date(),
      iso((ms) => `${wall(ms, -8).replace('T', ' ')}-08`),
      WHOLE_SECONDS,
    ],
    ['a field declared as text', z.string(), iso((ms) => `${wall(ms, 2)}+0200`), WHOLE_SECONDS],
    ['no zone, read in Tokyo', codecs.date({ zone: 'Asia/Tokyo' }), inZone(9), '2026-01-15T20:59:04'],
    [
      'no zone, read in New York',
      codecs.date({ zone: 'America/New_York' }),
      inZone(-5),
      '2026-01-15T06:59:04',
    ],
    [
      'epoch seconds',
      codecs.epoch('s'),
      { write: (ms) => ms / 1000, read: (text) => text * 1000 },
      '1768478344',
    ],
    ['epoch milliseconds', codecs.epoch('ms'), { write: (ms) => ms, read: Number }, '1768478344000'],
    ['a plain number', z.int(), { write: (ms) => ms, read: Number }, '1768478344000'],
  ])('%s', async (_, schema, time, cursor) => {
    const { server, db } = await stamped(schema, time);
    expect(await db.$sync.now()).toMatchObject({ pulled: 3, problems: 0 });
    server.edit('orders', 2, { note: 'Theirs' });
    expect(await db.$sync.now()).toMatchObject({ pulled: 1 });
    expect(cursors(server)).toEqual([undefined, cursor]);
  });

  test('a time with no zone is refused by name, as a cursor and as a field', async () => {
    const asText = await stamped(z.string(), inZone(9));
    await expect(asText.db.$sync.now()).rejects.toThrow(/orders\.updatedAt .* time zone/);
    const asDate = await stamped(codecs.date(), inZone(9));
    await asDate.db.$sync.now();
    const [{ issues }] = await asDate.db.$sync.problems();
    expect(issues).toEqual([{ path: 'updatedAt', message: expect.stringContaining('no time zone') }]);
  });

  test('param may be a function of the cursor', async () => {
    const param = (since) => ({ filter: `updatedAt ge ${since}` });
    const { server, db } = await stamped(codecs.date(), undefined, { field: 'updatedAt', param });
    await db.$sync.now();
    await db.$sync.now();
    expect(server.requests.at(-1).query).toEqual({ filter: `updatedAt ge ${UTC}` });
  });

  test('a listing that fails on its first page leaves the cursor as it was', async () => {
    const { server, db } = await stamped(codecs.date(), undefined);
    await db.$sync.now();
    server.answer('GET orders', { status: 500 });
    await failingRound(db, 'remote');
    await db.$sync.now();
    expect(cursors(server)).toEqual([undefined, UTC, UTC]);
  });
});
