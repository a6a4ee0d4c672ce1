import { describe, expect, test } from 'vitest';
import { failingRound, idempotencyHeader, Note, shop, soleProblem } from './support/shop.js';

async function lostCreate(options = {}) {
  const { server, db } = await shop({ orders: 0, ...options });
  const { id } = await db.orders.create({ title: 'New' });
  server.loseReply('POST orders');
  await failingRound(db, 'offline');
  return { server, db, id };
}

describe.each([
  ['with', { idempotencyHeader }],
  ['without', {}],
])('a create in doubt that shows twice, %s idempotency keys', (_, options) => {
  test.each([
    [['provisional'], [1]],
    [['pulled'], [1]],
    [['provisional', 'pulled'], []],
    [['pulled', 'provisional'], []],
  ])('deleting the copies %j leaves the keys %j', async (copies, left) => {
    const { server, db, id } = await lostCreate(options);
    await db.orders.refresh(1);
    expect(await db.orders.count()).toBe(2);
    for (const copy of copies) await db.orders.delete(copy === 'pulled' ? 1 : id);
    expect(await db.$sync.now()).toMatchObject({ pending: 0, problems: 0 });
    expect([server.all('orders').map(({ id }) => id), await db.orders.pluck('id')]).toEqual([left, left]);
  });

  test('a delete from before the pulled copy appeared follows', async () => {
    const { server, db, id } = await lostCreate(options);
    await db.orders.delete(id);
    await db.orders.refresh(1);
    await db.$sync.now();
    expect([server.all('orders'), await db.orders.all()]).toEqual([[], []]);
  });

  test("the pulled copy's delete waits until the doubt is settled, and no other does", async () => {
    const { server, db } = await lostCreate(options);
    server.add('orders', { title: 'Unrelated' });
    for (const key of [1, 2]) await db.orders.refresh(key);
    for (const key of [1, 2]) await db.orders.delete(key);
    const recover = server.answer(/^(GET|POST) orders$/, { status: 500 }, Infinity);
    await failingRound(db, 'remote');
    expect(server.all('orders')).toMatchObject([{ title: 'New' }]);
    recover();
    expect(await db.$sync.now()).toMatchObject({ pending: 0, problems: 0 });
    expect([server.all('orders'), await db.orders.all()]).toMatchObject([[{ id: 1 }], [{ id: 1 }]]);
  });
});

describe('a create in doubt, while a pull cannot finish', () => {
  test.each([
    ['is listed', true],
    ['is missing', false],
  ])('is uncertain while a record that %s cannot be read, and adopted after', async (_, detail) => {
    const orders = { detail, matchOn: ['title'], resendAfterMs: 0 };
    const { server, db } = await lostCreate({ orders: 1, resources: { orders } });
    if (detail) server.edit('orders', 1, { note: 'Changed' });
    else server.remove('orders', 1);
    const recover = server.answer('GET orders/1', { status: 500 }, Infinity);
    await failingRound(db, 'remote');
    expect(await soleProblem(db, 'uncertain')).toMatchObject({ candidates: [{ id: 2 }] });
    recover();
    expect(await db.$sync.now()).toMatchObject({ pending: 0, problems: 0 });
    expect(server.writes).toEqual(['POST orders']);
  });

  test('is not sent again if it is the record that cannot be read', async () => {
    const orders = { detail: true, matchOn: ['title'], resendAfterMs: 0 };
    const { server, db } = await lostCreate({ resources: { orders } });
    server.answer('GET orders/1', { status: 500 }, Infinity);
    await failingRound(db, 'remote');
    await soleProblem(db, 'uncertain');
    expect(server.writes).toEqual(['POST orders']);
  });

  test('is asked for under a key of our own, whatever becomes of the list and of other keys', async () => {
    const { server, open } = await shop();
    const db = await open({ name: crypto.randomUUID(), models: { notes: Note, others: Note } });
    for (const id of ['a', 'b']) await db.notes.create({ id, text: id });
    server.answer('POST notes', { status: 502 }, 2);
    await db.$sync.now();
    server.answer(/^GET notes(\/b)?$/, { status: 500 }, Infinity);
    await failingRound(db, 'remote');
    expect(server.all('notes')).toMatchObject([{ id: 'a' }]);
  });
});

test.each([
  ['we have just deleted', (db) => db.orders.delete(3), () => {}, ['New']],
  [
    'is found deleted while the create is on its way',
    () => {},
    (db, server) => server.remove('orders', 3) ?? db.orders.refresh(3),
    [undefined, 'New'],
  ],
])('a create that is given the key of a record that %s stays', async (_, before, meanwhile, expected) => {
  const { server, db } = await shop();
  await before(db);
  const { id } = await db.orders.create({ title: 'New' });
  server.on('POST orders', async (_, { body }) => {
    await meanwhile(db, server);
    return { status: 201, body: server.add('orders', { ...body, id: 3 }) };
  });
  const shown = [];
  db.$subscribe(({ source, after }) => source === 'remote' && shown.push(after?.title));
  await db.$sync.now();
  expect(shown).toEqual(expected);
  expect(await db.orders.get(id)).toMatchObject({ id: 3, title: 'New' });
});

test("an edit of the pulled copy survives a conflict between the other copy and a colleague's edit", async () => {
  const { server, db, id } = await lostCreate();
  server.edit('orders', 1, { title: 'Theirs', note: 'Theirs' });
  await db.$sync.now();
  await db.orders.update(1, { note: 'Mine' });
  await db.orders.update(id, { title: 'Mine' });
  await (await soleProblem(db, 'uncertain')).adopt(1);
  await (await soleProblem(db, 'conflict')).resolve('mine');
  await db.$sync.now();
  expect(server.all('orders')).toMatchObject([{ title: 'Mine', note: 'Mine' }]);
});
