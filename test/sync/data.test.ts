import { describe, expect, test } from 'vitest';
import { startServer } from './support/server.js';
import { failingRound, Note, shop, soleProblem } from './support/shop.js';

async function notes() {
  const { server, open } = await shop({ synced: false });
  return { server, db: await open({ name: crypto.randomUUID(), models: { notes: Note } }) };
}

describe('guarantee 13: data stays data', () => {
  test('keys are escaped in URLs', async () => {
    const { server, db } = await notes();
    const ids = ['a/b', '../orders/1', 'x?y=1#z', '100%', 'naïve 🎒', '__proto__'];
    for (const id of ids) server.add('notes', { id, text: '' });
    await db.$sync.now();
    for (const id of ids) await db.notes.update(id, { text: id });
    await db.$sync.now();
    expect(server.all('notes')).toMatchObject(ids.map((id) => ({ id, text: id })));
  });

  test.each(['.', '..'])('the key %j is never put in a URL, and blocks no other record', async (id) => {
    const { server, db } = await notes();
    for (const key of [id, 'fine']) server.add('notes', { id: key, text: '' });
    await db.$sync.now();
    for (const key of [id, 'fine']) await db.notes.delete(key);
    expect(await db.$sync.now()).toMatchObject({ pushed: 1, pending: 1 });
    expect(db.$sync.status.error).toMatchObject({ code: 'config', key: id });
    expect(server.writes).toEqual(['DELETE notes/fine']);
  });

  test('only the query of a next link is used', async () => {
    const elsewhere = await startServer();
    const { server, db } = await shop({
      api: { pageSize: 2 },
      headers: { authorization: 'Secret' },
      synced: false,
    });
    const link = `<${elsewhere.baseUrl}/internal/orders?offset=2>; rel="next"`;
    server.on('GET orders', (serve) => ({ ...serve(), headers: { link } }));
    await db.$sync.now();
    expect([await db.orders.count(), elsewhere.log]).toEqual([3, []]);
  });

  test('undeclared fields, __proto__ among them, come through an edit unchanged', async () => {
    const { server, db } = await shop({ update: 'put' });
    const extra = '{"__proto__":{"polluted":true},"constructor":1}';
    server.edit('orders', 1, { extra: JSON.parse(extra), ...JSON.parse(extra) });
    await db.orders.update(1, { note: 'Mine' });
    await db.$sync.now();
    const [{ body }] = server.seen('PUT orders/1');
    expect(JSON.stringify(body.extra)).toBe(extra);
    expect(Object.getOwnPropertyDescriptor(body, '__proto__')?.value).toEqual({ polluted: true });
    expect({}.polluted).toBeUndefined();
  });

  test('an integer past 2^53 is neither stored nor sent back rounded', async () => {
    const { server, db } = await shop({ update: 'put', orders: 1 });
    const raw = JSON.stringify(server.get('orders', 1)).replace('{', '{"ledger":9007199254740993,');
    server.answer('GET orders', { status: 200, raw: `[${raw}]` }, Infinity);
    server.answer('GET orders/1', { status: 200, raw }, Infinity);
    await db.orders.update(1, { note: 'Mine' });
    await db.$sync.now();
    expect(await soleProblem(db, 'invalid')).toMatchObject({
      json: { ledger: null },
      issues: [{ path: 'ledger' }],
    });
    expect(server.writes).toEqual([]);
    expect(await db.$export()).not.toContain('900719925474099');
  });

  test.each([
    ['over 4 MB', 'x'.repeat(5 * 2 ** 20)],
    ['nested over 64 deep', JSON.parse(`${'['.repeat(70)}${']'.repeat(70)}`)],
  ])("a record %s is refused with 'limit', and the others are stored", async (_, extra) => {
    const { server, db } = await shop({ synced: false });
    server.edit('orders', 2, { extra });
    await failingRound(db, 'limit');
    expect(await db.orders.pluck('id')).toEqual([1, 3]);
    expect(await soleProblem(db, 'invalid')).toMatchObject({ key: 2, json: null });
  });

  test("a reply over maxReplyBytes is refused with 'limit', and removes nothing", async () => {
    const { server, db } = await shop({ maxReplyBytes: 2000 });
    server.edit('orders', 2, { note: 'x'.repeat(2000) });
    await failingRound(db, 'limit');
    expect(await db.orders.pluck('note')).toEqual(['', '', '']);
  });
});
