import { defineModel } from 'haversack';
import { describe, expect, test } from 'vitest';
import * as z from 'zod';
import { failingRound, shop, soleProblem } from './support/shop.js';

const SETTLED = { pending: 0, problems: 0 };

async function conflict(mine = { note: 'Mine', discount: 5 }, theirs = { note: 'Theirs', title: 'Renamed' }) {
  const { server, db, open } = await shop({ orders: 1 });
  await (mine ? db.orders.update(1, mine) : db.orders.delete(1));
  if (theirs) server.edit('orders', 1, theirs);
  else server.remove('orders', 1);
  await db.$sync.now();
  return { server, db, open, problem: await soleProblem(db, 'conflict') };
}

async function rejected(write = (db) => db.orders.update(1, { note: 'Bad' })) {
  const { server, db } = await shop({ orders: 1 });
  await write(db);
  const body = { errors: [{ pointer: '#/lines/0/quantity', detail: 'Out of stock' }] };
  server.answer(/^(POST|PATCH|DELETE)/, { status: 422, body });
  await db.$sync.now();
  return { server, db, body, problem: await soleProblem(db, 'rejected') };
}

/** A create that never arrived, and `twins` records by others that look like it. */
async function uncertain(twins = 0) {
  const { server, db } = await shop({ orders: 0 });
  const { id } = await db.orders.create({ title: 'New' });
  server.drop('POST orders');
  await failingRound(db, 'offline');
  const addTwin = () => server.add('orders', server.seen('POST orders')[0].body);
  for (let n = 0; n < twins; n++) addTwin();
  await db.$sync.now();
  return { server, db, id, addTwin, problem: await soleProblem(db, 'uncertain') };
}

async function expectBoth({ server, db }, orders) {
  expect(await db.$sync.now()).toMatchObject(SETTLED);
  expect([server.all('orders'), await db.orders.all()]).toMatchObject([orders, orders]);
}

describe('conflict', () => {
  test.each([
    ['mine', 'Mine'],
    ['theirs', 'Theirs'],
  ])('%j wins the clashing paths only', async (side, note) => {
    const scene = await conflict();
    await scene.problem.resolve(side);
    await expectBoth(scene, [{ note, discount: 5, title: 'Renamed' }]);
  });

  test('a value becomes the whole record, and an invalid one changes nothing', async () => {
    const { problem, ...scene } = await conflict();
    for (const invalid of [{ ...problem.theirs, discount: 999 }, 'ours', undefined])
      await expect(problem.resolve(invalid)).rejects.toMatchObject({ code: 'invalid' });
    await problem.resolve({ ...problem.theirs, note: 'Both' });
    await expectBoth(scene, [{ note: 'Both', discount: 0, title: 'Renamed' }]);
  });

  test.each([
    ['we edited and they deleted', 'mine', { note: 'Mine' }, null, [{ id: 2, note: 'Mine' }]],
    ['we edited and they deleted', 'theirs', { note: 'Mine' }, null, []],
    ['we deleted and they edited', 'mine', null, { note: 'Theirs' }, []],
    ['we deleted and they edited', 'theirs', null, { note: 'Theirs' }, [{ id: 1, note: 'Theirs' }]],
  ])('where %s, %j decides whether the record lives', async (_, side, mine, theirs, orders) => {
    const scene = await conflict(mine, theirs);
    await scene.problem.resolve(side);
    await expectBoth(scene, orders);
  });

  test('it outlasts a reload, and ends when a save agrees with the server', async () => {
    const { server, db: first, open } = await conflict();
    await first.$close();
    const db = await open();
    expect(db.$sync.status.problems).toBe(1);
    expect(await db.orders.stateOf(1)).toMatchObject({ status: 'problem' });
    await db.orders.update(1, { note: 'Theirs' });
    await expectBoth({ server, db }, [{ note: 'Theirs', discount: 5 }]);
  });

  test.each([true, false])('a choice never overrides a later edit of theirs (pulled: %s)', async (pulled) => {
    const { server, db, problem } = await conflict();
    server.edit('orders', 1, { note: 'Theirs again' });
    if (pulled) await db.$sync.now();
    await problem.resolve('mine');
    await db.$sync.now();
    expect(await soleProblem(db, 'conflict')).toMatchObject({ theirs: { note: 'Theirs again' } });
    expect(server.writes).toEqual([]);
  });

  test('a stale one cannot undo a later save, or be resolved twice', async () => {
    const { db, problem } = await conflict();
    await db.orders.update(1, { note: 'Mine again' });
    await expect(problem.resolve('theirs')).rejects.toMatchObject({ code: 'conflict' });
    await problem.resolve('mine');
    await expect(problem.resolve('theirs')).rejects.toMatchObject({ code: 'not-found' });
    expect(await db.orders.get(1)).toMatchObject({ note: 'Mine again' });
  });
});

describe('rejected', () => {
  test('it carries the refusal, keeps our version in view and is not sent again', async () => {
    const { server, db, body, problem } = await rejected();
    const issues = [{ path: 'lines.0.quantity', message: 'Out of stock' }];
    expect(problem).toMatchObject({ model: 'orders', key: 1, status: 422, body, issues });
    expect(problem.message).toMatch(/orders 1 .*Out of stock/);
    server.edit('orders', 1, { title: 'Theirs' });
    await db.$sync.now({ full: true });
    expect(await db.orders.get(1)).toMatchObject({ title: 'Theirs', note: 'Bad' });
    expect(server.writes).toHaveLength(1);
  });

  test('saving a fix sends it', async () => {
    const scene = await rejected();
    await scene.db.orders.update(1, { note: 'Good' });
    await expectBoth(scene, [{ note: 'Good' }]);
  });

  describe.each([
    ['a create', (db) => db.orders.create({ title: 'New' }), [{ id: 1 }, { title: 'New' }]],
    ['an edit', (db) => db.orders.update(1, { note: 'Mine' }), [{ note: 'Mine' }]],
    ['a delete', (db) => db.orders.delete(1), []],
  ])('%s', (_, write, retried) => {
    test.each(['retry', 'discard'])('%s', async (way) => {
      const scene = await rejected(write);
      await scene.problem[way]();
      await expectBoth(scene, way === 'retry' ? retried : [{ id: 1, note: '' }]);
    });
  });

  test('a stale one cannot discard a later save, whether that is waiting or was refused too', async () => {
    const { server, db, problem } = await rejected();
    await db.orders.update(1, { note: 'An hour of work' });
    await expect(problem.discard()).rejects.toMatchObject({ code: 'not-found' });
    server.answer('PATCH orders/1', { status: 403 });
    await db.$sync.now();
    await expect(problem.discard()).rejects.toMatchObject({ code: 'conflict' });
    expect(await db.orders.get(1)).toMatchObject({ note: 'An hour of work' });
  });
});

describe('uncertain', () => {
  test('adopt takes that record, with later edits', async () => {
    const { id, problem, ...scene } = await uncertain(2);
    await scene.db.orders.update(id, { note: 'Later' });
    for (const wrong of [99, id, undefined])
      await expect(problem.adopt(wrong)).rejects.toMatchObject({ code: 'not-found' });
    await problem.adopt(2);
    await expectBoth(scene, [{ note: '' }, { id: 2, note: 'Later' }]);
    expect(await scene.db.orders.get(id)).toMatchObject({ id: 2 });
  });

  test.each([
    ['retry', [{ title: 'New' }]],
    ['discard', []],
  ])('%s', async (way, orders) => {
    const scene = await uncertain();
    await scene.problem[way]();
    await expectBoth(scene, orders);
  });

  test('one record cannot be adopted for two creates', async () => {
    const { server, db, addTwin } = await uncertain();
    await db.orders.create({ title: 'New' });
    server.drop('POST orders');
    await failingRound(db, 'offline');
    addTwin();
    await db.$sync.now();
    const [first, second] = await db.$sync.problems();
    await first.adopt(1);
    await expect(second.adopt(1)).rejects.toMatchObject({ code: 'conflict' });
    expect(await soleProblem(db, 'uncertain')).toMatchObject({ candidates: [] });
    expect(await db.orders.count()).toBe(2);
  });

  test('a stale one cannot retry once a pull has found candidates', async () => {
    const { db, addTwin, problem } = await uncertain();
    addTwin();
    addTwin();
    await db.$sync.now();
    await expect(problem.retry()).rejects.toMatchObject({ code: 'conflict' });
  });

  test('a stale one cannot retry a later attempt', async () => {
    const { server, db, problem } = await uncertain();
    await problem.retry();
    server.drop('POST orders');
    await failingRound(db, 'offline');
    await db.$sync.now();
    await expect(problem.retry()).rejects.toMatchObject({ code: 'conflict' });
  });
});

describe('blocked', () => {
  test.each([
    ['saving a fix', (db) => db.orders.update(1, { customerId: 1 }), { note: 'Mine', customerId: 1 }],
    ['discard', (_, problem) => problem.discard(), { note: '' }],
  ])('%s', async (_, wayOut, order) => {
    const { server, db } = await shop({ orders: 1 });
    const { id } = await db.customers.create({ name: 'Grace' });
    await db.orders.update(1, { note: 'Mine', customerId: id });
    await db.customers.delete(id);
    const problem = await soleProblem(db, 'blocked');
    expect(problem).toMatchObject({ model: 'orders', key: 1, paths: ['customerId'] });
    await wayOut(db, problem);
    await expectBoth({ server, db }, [order]);
    await expect(problem.discard()).rejects.toMatchObject({ code: 'not-found' });
  });
});

describe('invalid', () => {
  test('the last valid version stays, and the problem clears when a valid one arrives', async () => {
    const { server, db } = await shop();
    const json = server.edit('orders', 1, { status: 'lost' });
    server.edit('orders', 2, { status: 'shipped' });
    await db.$sync.now();
    expect(await soleProblem(db, 'invalid')).toMatchObject({ key: 1, json, issues: [{ path: 'status' }] });
    expect(await db.orders.pluck('status')).toEqual(['open', 'shipped', 'open']);
    server.edit('orders', 1, { status: 'shipped' });
    expect(await db.$sync.now()).toMatchObject({ pulled: 1, problems: 0 });
  });

  test('an edit waits for a valid version to merge with', async () => {
    const { server, db } = await shop({ orders: 1 });
    await db.orders.update(1, { note: 'Mine' });
    server.edit('orders', 1, { status: 'lost' });
    expect(await db.$sync.now()).toMatchObject({ pushed: 0, problems: 1 });
    server.edit('orders', 1, { status: 'shipped' });
    await expectBoth({ server, db }, [{ note: 'Mine', status: 'shipped' }]);
  });

  test('it clears when the server deletes the record, or stops listing what has no key', async () => {
    const { server, db } = await shop({ orders: 0 });
    server.answer('GET orders', {
      status: 200,
      body: [server.add('orders', { title: 7 }), { title: 'No key' }, null],
    });
    expect(await db.$sync.now()).toMatchObject({ pulled: 0, problems: 3 });
    server.remove('orders', 1);
    expect(await db.$sync.now()).toMatchObject(SETTLED);
  });

  test('it clears when the schema accepts the record', async () => {
    const { server, db, open } = await shop({ orders: 0 });
    server.add('orders', { title: 7 });
    await db.$sync.now();
    await db.$close();
    const orders = defineModel({ schema: z.object({ id: z.int(), title: z.union([z.string(), z.int()]) }) });
    const updated = await open({ models: { orders } });
    expect([await updated.orders.all(), await updated.$sync.problems()]).toEqual([[{ id: 1, title: 7 }], []]);
  });
});
