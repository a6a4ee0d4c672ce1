import { describe, expect, test } from 'vitest';
import {
  changedSince,
  DAY,
  failingRound,
  HOUR,
  idempotencyHeader,
  MINUTE,
  Note,
  shiftClock,
  shop,
  soleProblem,
} from './support/shop.js';

/** Creates an order, and runs the round in which its request, or else its reply, is lost. */
async function inDoubt({ server, db }, lost: 'request' | 'reply', fields = {}) {
  const { id } = await db.orders.create({ title: 'New', ...fields });
  if (lost === 'reply') server.loseReply('POST orders');
  else server.drop('POST orders');
  await failingRound(db, 'offline');
  return id;
}

describe('guarantee 7: no create is sent twice blindly', () => {
  test('plain offline use sends nothing, and leaves nothing in doubt', async () => {
    const { server, db } = await shop();
    const reconnect = server.goOffline();
    await db.orders.create({ title: 'New' });
    await failingRound(db, 'offline');
    await expect(db.$sync.now({ pull: false })).rejects.toMatchObject({ code: 'offline' });
    expect(server.writes).toEqual([]);
    reconnect();
    expect(await db.$sync.now()).toMatchObject({ pushed: 1, problems: 0 });
  });

  test.each([500, 502, 522])('a server that answers everything with %i is sent none', async (status) => {
    const { server, db } = await shop();
    const recover = server.answer(/./, { status }, Infinity);
    await db.orders.create({ title: 'New' });
    await failingRound(db, 'remote');
    expect(server.writes).toEqual([]);
    recover();
    expect(await db.$sync.now()).toMatchObject({ pushed: 1, problems: 0 });
  });

  test.each(['a lost reply', 500, 502, 504])(
    'after %s a pull finds the record, and adopts it',
    async (fault) => {
      const { server, db } = await shop({ changedSince });
      const { id } = await db.orders.create({ title: 'New', lines: [{ sku: 'rye', quantity: 1 }] });
      server.loseReply('POST orders', typeof fault === 'number' ? { status: fault } : undefined);
      await db.$sync.now().catch(() => {});
      await db.orders.update(id, { note: 'Later' });

      expect(await db.$sync.now({ pull: false })).toMatchObject({ pending: 0, problems: 0 });
      expect(server.writes).toEqual(['POST orders', 'PATCH orders/4']);
      expect(await db.orders.where({ title: 'New' }).all()).toMatchObject([{ id: 4, note: 'Later' }]);
    },
  );

  test('a page that is closed with the create in flight finds it after the reload', async () => {
    const { server, db, open } = await shop();
    await db.orders.create({ title: 'New' });
    const held = server.holdReply('POST orders');
    const round = failingRound(db, 'closed');
    await held.arrived;
    await db.$close();
    await round;
    expect(await (await open()).$sync.now()).toMatchObject({ pending: 0, problems: 0 });
    expect(server.writes).toEqual(['POST orders']);
  });

  test('a record that is deleted while in doubt is found, and then deleted', async () => {
    const { server, db } = await shop({ orders: 0 });
    await db.orders.delete(await inDoubt({ server, db }, 'reply'));
    expect(await db.$sync.now()).toMatchObject({ pending: 0, problems: 0 });
    expect([server.all('orders'), await db.orders.all()]).toEqual([[], []]);
  });

  test('one that is not found is uncertain, and each later pull looks again', async () => {
    const { server, db } = await shop();
    const id = await inDoubt({ server, db }, 'request');
    await db.$sync.now();
    shiftClock(30 * DAY);
    await db.$sync.now();
    expect(await soleProblem(db, 'uncertain')).toMatchObject({ key: id, candidates: [] });

    server.serve(server.seen('POST orders')[0]);
    expect(await db.$sync.now()).toMatchObject({ pending: 0, problems: 0 });
    expect(await db.orders.get(id)).toMatchObject({ id: 4 });
    expect(server.writes).toEqual(['POST orders']);
  });

  test.each([true, false])('an older twin is not adopted (pulled before: %s)', async (synced) => {
    const { server, db } = await shop({ synced: false });
    if (synced) await db.$sync.now();
    await db.customers.create({ name: 'Ada' });
    server.drop('POST customers');
    await expect(db.$sync.now({ pull: false })).rejects.toMatchObject({ code: 'offline' });
    await db.$sync.now();
    expect(await soleProblem(db, 'uncertain')).toMatchObject({ candidates: [] });
  });

  test('of two matches neither is adopted', async () => {
    const { server, db } = await shop();
    await inDoubt({ server, db }, 'reply');
    server.serve(server.seen('POST orders')[0]);
    await db.$sync.now();
    expect(await soleProblem(db, 'uncertain')).toMatchObject({ candidates: [{ id: 4 }, { id: 5 }] });
  });

  test('a match that two creates could claim goes to neither', async () => {
    const { server, db } = await shop();
    await db.orders.create({ title: 'New' });
    server.drop('POST orders');
    await inDoubt({ server, db }, 'reply');
    expect(await db.$sync.now()).toMatchObject({ pending: 0, problems: 2 });
    expect(server.writes).toHaveLength(2);
  });

  test('a failed listing judges nothing', async () => {
    const { server, db } = await shop({ resources: { orders: { matchOn: ['title'], resendAfterMs: 0 } } });
    await inDoubt({ server, db }, 'reply');
    server.answer('GET orders', { status: 500 });
    await failingRound(db, 'remote');
    expect(db.$sync.status).toMatchObject({ pending: 1, problems: 0 });
    expect(server.writes).toHaveLength(1);
  });

  test.each([
    ['found by matchOn', { matchOn: ['title'] }, 0],
    ['uncertain without matchOn', {}, 1],
  ])('a record that the server rewrote is %s', async (_, orders, problems) => {
    const { server, db } = await shop({ api: { rewrite: () => ({ price: 120 }) }, resources: { orders } });
    await inDoubt({ server, db }, 'reply');
    expect(await db.$sync.now()).toMatchObject({ pending: 0, problems });
    expect(server.writes).toHaveLength(1);
  });

  test('resendAfterMs repeats one that matchOn has not found for that long', async () => {
    const { server, db } = await shop({ resources: { orders: { matchOn: ['title'], resendAfterMs: HOUR } } });
    await inDoubt({ server, db }, 'request');
    const wait = (ms) => {
      shiftClock(ms);
      server.now += ms;
      return db.$sync.now();
    };
    expect(await wait(59 * MINUTE)).toMatchObject({ pushed: 0, problems: 1 });
    expect(await wait(2 * MINUTE)).toMatchObject({ pushed: 1, problems: 0 });
    expect(server.all('orders')).toHaveLength(4);
  });

  test.each([
    ['reply', 1],
    ['request', 2],
  ])('under a key of our own, a create whose %s is lost is asked for by that key', async (lost, posts) => {
    const { server, open } = await shop({ pull: false });
    const db = await open({ name: crypto.randomUUID(), models: { notes: Note } });
    await db.notes.create({ id: 'a', text: 'Mine' });
    server[lost === 'reply' ? 'loseReply' : 'drop']('POST notes');
    await failingRound(db, 'offline');
    expect(await db.$sync.now()).toMatchObject({ pending: 0, problems: 0 });
    expect(server.writes).toHaveLength(posts);
    expect(server.all('notes')).toMatchObject([{ id: 'a', text: 'Mine' }]);
  });
});

describe('guarantee 7, with an idempotency key', () => {
  test.each(['request', 'reply'])(
    'a lost %s is repeated unchanged, across a reload and an edit',
    async (lost) => {
      const { server, db, open } = await shop({ idempotencyHeader, orders: 0 });
      await db.orders.update(await inDoubt({ server, db }, lost), { title: 'Renamed' });
      await db.$close();
      const reloaded = await open();
      const keys = new Set();
      reloaded.$subscribe(({ model, before, key }) => model === 'orders' && !before && keys.add(key));

      expect(await reloaded.$sync.now()).toMatchObject({ pending: 0, problems: 0 });
      const [first, second] = server
        .seen('POST orders')
        .map(({ headers, body }) => [headers['idempotency-key'], body]);
      expect(second).toEqual(first);
      expect(first[0]).toMatch(/^[\da-f-]{36}$/);
      expect(server.all('orders')).toMatchObject([{ title: 'Renamed' }]);
      expect([...keys], 'the record never shows twice').toEqual([]);
    },
  );

  test.each([
    ['within its lifetime', 59 * MINUTE, 59 * MINUTE, 2],
    ['after its lifetime', 61 * MINUTE, 61 * MINUTE, 1],
    ["after its lifetime by the server's clock alone", 0, 61 * MINUTE, 1],
    ["when the device's clock has gone back", -DAY, 0, 1],
  ])('the key is used again only while it is surely remembered: %s', async (_, device, elapsed, posts) => {
    const { server, db, open } = await shop({ idempotencyHeader, idempotencyTtlMs: HOUR });
    await inDoubt({ server, db }, 'request');
    await db.$close();
    shiftClock(device);
    server.now += elapsed;
    expect(await (await open()).$sync.now()).toMatchObject({ pending: 0, problems: posts === 1 ? 1 : 0 });
    expect(server.writes).toHaveLength(posts);
  });

  test('a 409 to the repeat means that the server is still at work on it', async () => {
    const { server, db } = await shop({ idempotencyHeader, orders: 0 });
    await inDoubt({ server, db }, 'request');
    server.answer('POST orders', { status: 409 });
    expect(await db.$sync.now()).toMatchObject({ pending: 1, problems: 0 });
    expect(await db.$sync.now()).toMatchObject({ pushed: 1, pending: 0 });
  });

  test('a corrected create goes under a new key', async () => {
    const { server, db } = await shop({ idempotencyHeader });
    const { id } = await db.orders.create({ title: 'Bad' });
    server.answer('POST orders', { status: 422 });
    await db.$sync.now();
    await db.orders.update(id, { title: 'Good' });
    await db.$sync.now();
    expect(new Set(server.seen('POST orders').map(({ headers }) => headers['idempotency-key'])).size).toBe(2);
  });
});
