import { describe, expect, test } from 'vitest';
import { failingRound, idempotencyHeader, shop, soleProblem } from './support/shop.js';

const keysSent = (server) =>
  new Set(server.seen('POST orders').map(({ headers }) => headers['idempotency-key']));

async function withNewOrder(options = {}) {
  const { server, db } = await shop({ idempotencyHeader, orders: 0, ...options });
  const { id } = await db.orders.create({ title: 'New' });
  return { server, db, id };
}

describe('guarantee 7: an idempotency key outlives any answer that settles nothing', () => {
  test.each([401, 408, 409, 429, 503])(
    'a create that was stored and answered %i stays single',
    async (status) => {
      const { server, db, id } = await withNewOrder();
      server.loseReply('POST orders', { status });
      await db.$sync.now().catch(() => {});
      await db.orders.update(id, { note: 'Later' });
      expect(await db.$sync.now()).toMatchObject({ pending: 0, problems: 0 });
      expect(server.all('orders')).toMatchObject([{ title: 'New', note: 'Later' }]);
      expect(keysSent(server).size).toBe(1);
    },
  );

  test.each(['loseReply', 'answer'])('one deleted after a 503 is left nowhere (%s)', async (script) => {
    const { server, db, id } = await withNewOrder();
    server[script]('POST orders', { status: 503 });
    await db.$sync.now();
    await db.orders.delete(id);
    expect(await db.$sync.now()).toMatchObject({ pending: 0, problems: 0 });
    expect([server.all('orders'), await db.orders.all()]).toEqual([[], []]);
  });

  test.each([true, false])(
    'a 409 that is a refusal is rejected at the third try (pull: %s)',
    async (pull) => {
      const { server, db } = await withNewOrder({ pull });
      server.answer('POST orders', { status: 409, body: { message: 'Taken' } }, Infinity);
      for (const problems of [0, 0, 1])
        expect(await db.$sync.now({ pull: false })).toMatchObject({ problems });
      expect(await soleProblem(db, 'rejected')).toMatchObject({ status: 409, body: { message: 'Taken' } });
      expect(keysSent(server).size).toBe(1);
    },
  );

  test('endless 409s after a lost request leave it uncertain', async () => {
    const { server, db } = await withNewOrder();
    server.drop('POST orders');
    await failingRound(db, 'offline');
    server.answer('POST orders', { status: 409 }, Infinity);
    for (const problems of [0, 0, 0, 0, 1]) expect(await db.$sync.now()).toMatchObject({ problems });
    await soleProblem(db, 'uncertain');
  });
});

describe.each([400, 422])('guarantee 7: a repeat that is refused with %i', (status) => {
  async function refusedRepeat(script, options = {}) {
    const stage = await withNewOrder(options);
    stage.server[script]('POST orders');
    await failingRound(stage.db, 'offline');
    stage.server.answer('POST orders', { status });
    return stage;
  }

  test('is looked for, and adopted with what was saved since', async () => {
    const { server, db, id } = await refusedRepeat('loseReply');
    await db.orders.update(id, { note: 'Later' });
    expect(await db.$sync.now({ pull: false })).toMatchObject({ pending: 0, problems: 0 });
    expect(server.all('orders')).toMatchObject([{ note: 'Later' }]);
  });

  test('is rejected once a pull has not found it', async () => {
    const { db } = await refusedRepeat('drop');
    await db.$sync.now({ pull: false });
    expect(await soleProblem(db, 'rejected')).toMatchObject({ status });
  });

  test('keeps its key while the pull fails', async () => {
    const { server, db } = await refusedRepeat('loseReply');
    const recover = server.answer('GET orders', { status: 500 }, Infinity);
    await failingRound(db, 'remote');
    recover();
    expect(await db.$sync.now()).toMatchObject({ pending: 0, problems: 0 });
    expect([server.all('orders').length, keysSent(server).size]).toEqual([1, 1]);
  });

  test('is uncertain where no pull can look', async () => {
    const { server, db, id } = await refusedRepeat('loseReply', { pull: false });
    await db.orders.update(id, { note: 'Later' });
    await db.$sync.now();
    await soleProblem(db, 'uncertain');
    expect(server.all('orders')).toHaveLength(1);
  });
});
