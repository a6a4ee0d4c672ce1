import { describe, expect, test } from 'vitest';
import { during, failingRound, shop } from './support/shop.js';

describe('guarantee 4: an acknowledgement clears only what was sent', () => {
  test('an edit made while the create is in flight follows it, under the new key', async () => {
    const { server, db } = await shop();
    const { id } = await db.orders.create({ title: 'New' });
    await during(db, server.holdReply('POST orders'), () => db.orders.update(id, { note: 'Later' }));
    expect(server.writes).toEqual(['POST orders', 'PATCH orders/4']);
    expect(server.seen('PATCH orders/4')[0].body).toEqual({ note: 'Later' });
    expect(await db.orders.get(id)).toMatchObject({ id: 4, title: 'New', note: 'Later' });
    expect(await db.orders.stateOf(4)).toEqual({ status: 'synced', stableKey: id });
  });

  test('a delete made while the create is in flight follows it, and the record never shows again', async () => {
    const { server, db } = await shop({ orders: 0 });
    const { id } = await db.orders.create({ title: 'New' });
    const shown = [];
    await during(db, server.holdReply('POST orders'), async () => {
      await db.orders.delete(id);
      db.$subscribe(({ after }) => after && shown.push(after));
    });
    await db.$sync.now();
    expect(server.writes).toEqual(['POST orders', 'DELETE orders/1']);
    expect([server.all('orders'), await db.orders.all(), shown]).toEqual([[], [], []]);
  });

  test.each([
    ['changed again', 'Second'],
    ['changed back', ''],
  ])('a field that is %s while its update is in flight ends with the later value', async (_, note) => {
    const { server, db } = await shop();
    await db.orders.update(1, { note: 'First' });
    const result = await during(db, server.holdReply('PATCH orders/1'), () => db.orders.update(1, { note }));
    expect(result).toMatchObject({ pushed: 2, pending: 0, problems: 0 });
    expect([server.get('orders', 1).note, (await db.orders.get(1)).note]).toEqual([note, note]);
  });

  test('a refusal of the version before does not mark a later save as rejected', async () => {
    const { server, db } = await shop();
    await db.orders.update(1, { note: 'Bad' });
    server.on('PATCH orders/1', () => db.orders.update(1, { note: 'Fixed' }).then(() => ({ status: 422 })));
    expect(await db.$sync.now()).toMatchObject({ pushed: 1, problems: 0 });
    expect(server.get('orders', 1).note).toBe('Fixed');
  });

  test('our own write, met again after a lost reply, is neither a conflict nor sent again', async () => {
    const { server, db } = await shop();
    await db.orders.update(1, { note: 'Mine' });
    server.loseReply('PATCH orders/1');
    await failingRound(db, 'offline');
    expect(await db.$sync.now()).toMatchObject({ pending: 0, problems: 0 });
    expect(server.writes).toEqual(['PATCH orders/1']);
  });

  test.each(['Second', ''])('an edit to %j after a lost reply replaces our own write', async (note) => {
    const { server, db } = await shop();
    await db.orders.update(1, { note: 'First' });
    server.loseReply('PATCH orders/1');
    await failingRound(db, 'offline');
    await db.orders.update(1, { note });
    expect(await db.$sync.now()).toMatchObject({ pending: 0, problems: 0 });
    expect(server.get('orders', 1).note).toBe(note);
  });

  test('a delete whose reply is lost ends as deleted', async () => {
    const { server, db } = await shop();
    await db.orders.delete(1);
    server.loseReply('DELETE orders/1');
    await failingRound(db, 'offline');
    expect(await db.$sync.now()).toMatchObject({ pending: 0, problems: 0 });
    expect(await db.orders.pluck('id')).toEqual([2, 3]);
  });

  test('the server gives ids to new lines and the reply is lost: each line is there once', async () => {
    const { server, db } = await shop({ orders: 1 });
    await db.orders.update(1, (order) => void order.lines.push({ sku: 'rye', quantity: 2 }));
    server.loseReply('PATCH orders/1');
    await failingRound(db, 'offline');
    await db.orders.update(1, (order) => void order.lines.push({ sku: 'oat', quantity: 3 }));

    expect(await db.$sync.now()).toMatchObject({ pending: 0, problems: 0 });
    const { lines } = server.get('orders', 1);
    expect(lines.map(({ sku }) => sku)).toEqual(['tea', 'jam', 'rye', 'oat']);
    expect((await db.orders.get(1)).lines).toEqual(lines);
  });

  test.each([false, true])(
    'what the server changed is taken in (empty replies: %s)',
    async (emptyReplies) => {
      const rewrite = ({ title }) => title && { title: title.trim(), price: title.length };
      const { server, db } = await shop({ api: { rewrite, emptyReplies } });
      await db.orders.update(1, { title: ' Mine ' });
      const { id } = await db.orders.create({ title: ' New ' });
      expect(await db.$sync.now({ pull: false })).toMatchObject({ pushed: 2, pending: 0, problems: 0 });
      expect(await db.orders.getMany([1, id])).toMatchObject([
        { title: 'Mine', price: 6 },
        { id: 4, title: 'New', price: 5 },
      ]);
      expect(server.writes).toHaveLength(2);
    },
  );

  test('a create that is confirmed without its key is found by a pull in the same round', async () => {
    const { server, db } = await shop({ api: { emptyReplies: 'keyless' } });
    const customer = await db.customers.create({ name: 'Grace' });
    await db.orders.update(1, { customerId: customer.id });
    expect(await db.$sync.now()).toMatchObject({ pending: 0, problems: 0 });
    expect(server.writes).toEqual(['POST customers', 'PATCH orders/1']);
    expect(server.get('orders', 1).customerId).toBe(2);
  });

  test("a captive portal's 200 confirms nothing", async () => {
    const { server, db } = await shop();
    await db.orders.update(1, { note: 'Mine' });
    await db.orders.delete(2);
    server.answer(/^(PATCH|DELETE)/, { status: 200, raw: '<html>Accept our terms</html>' }, 2);
    await failingRound(db, 'offline');
    expect(db.$sync.status.pending).toBe(2);
    await db.$sync.now();
    expect(server.all('orders')).toMatchObject([{ note: 'Mine' }, { id: 3 }]);
  });
});

test('guarantee 4: an update that was stored and answered 503 is no conflict with itself', async () => {
  const { server, db } = await shop();
  await db.orders.update(1, (order) => void order.lines.push({ sku: 'rye', quantity: 1 }));
  server.loseReply('PATCH orders/1', { status: 503 });
  await db.$sync.now();
  expect(await db.$sync.now()).toMatchObject({ pending: 0, problems: 0 });
  expect(server.get('orders', 1).lines).toHaveLength(3);
});
