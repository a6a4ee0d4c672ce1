import { describe, expect, test } from 'vitest';
import { during, failingRound, shop, soleProblem } from './support/shop.js';

const modes = {
  refetch: {},
  etag: { api: { etags: true }, concurrency: 'etag' },
  versionField: { api: { versions: true }, concurrency: { versionField: 'version' } },
};
const pushOnly = (db) => db.$sync.now({ pull: false });

describe.each(Object.keys(modes))("guarantee 6: nobody's edit is silently overwritten, under %s", (mode) => {
  // Each case is met once by a pull, and once by a push with no pull before it.
  describe.each([true, false])('pull: %s', (pull) => {
    test('different fields, and different lines, merge', async () => {
      const { server, db } = await shop(modes[mode]);
      await db.orders.update(1, (order) => {
        order.note = 'Mine';
        order.lines[0].quantity = 5;
      });
      const [tea, jam] = server.get('orders', 1).lines;
      server.edit('orders', 1, { title: 'Theirs', lines: [tea, { ...jam, quantity: 7 }] });
      expect(await db.$sync.now({ pull })).toMatchObject({ pushed: 1, pending: 0, problems: 0 });
      const merged = { title: 'Theirs', note: 'Mine', lines: [{ quantity: 5 }, { quantity: 7 }] };
      expect([server.get('orders', 1), await db.orders.get(1)]).toMatchObject([merged, merged]);
    });

    test.each([
      ['both change one field', { note: 'Mine' }, { note: 'Theirs' }, ['note']],
      ['the merge fails the schema', { discount: 80 }, { price: 50 }, ['discount']],
      ['we edit what they deleted', { note: 'Mine' }, null, ['note']],
      ['we delete what they edited', null, { note: 'Theirs' }, ['note']],
    ])('it is a conflict when %s, and each side keeps its version', async (_, mine, theirs, paths) => {
      const { server, db } = await shop(modes[mode]);
      await (mine ? db.orders.update(1, mine) : db.orders.delete(1));
      const local = await db.orders.get(1);
      const remote = theirs ? server.edit('orders', 1, theirs) : server.remove('orders', 1);

      expect(await db.$sync.now({ pull })).toMatchObject({ pushed: 0, pending: 0, problems: 1 });
      expect(await soleProblem(db, 'conflict')).toMatchObject({
        paths,
        base: { note: '', price: 100 },
        mine: mine ?? undefined,
        theirs: theirs ?? undefined,
      });
      expect([await db.orders.get(1), server.get('orders', 1)]).toEqual([local, remote]);
    });

    test('the same change on both sides, a delete included, is no conflict', async () => {
      const { server, db } = await shop(modes[mode]);
      await db.orders.update(1, { note: 'Same' });
      await db.orders.delete(2);
      server.edit('orders', 1, { note: 'Same' });
      server.remove('orders', 2);
      expect(await db.$sync.now({ pull })).toMatchObject({ pending: 0, problems: 0 });
    });
  });
});

describe('guarantee 6, at its edges', () => {
  test('a list with a repeated key merges as one value', async () => {
    const { server, db } = await shop();
    const [tea, jam] = server.get('orders', 1).lines;
    await db.orders.update(1, (order) => void order.lines[0].quantity++);
    server.edit('orders', 1, { lines: [tea, jam, { ...jam, sku: 'rye' }] });
    await db.$sync.now();
    expect(await soleProblem(db, 'conflict')).toMatchObject({ paths: ['lines'] });
  });

  test.each(['etag', 'versionField'])('%s catches an edit made just before our write lands', async (mode) => {
    const { server, db } = await shop(modes[mode]);
    await db.orders.update(1, { note: 'Mine' });
    await during(db, server.holdRequest('PATCH orders/1'), () =>
      server.edit('orders', 1, { note: 'Theirs' }),
    );
    expect(server.get('orders', 1).note).toBe('Theirs');
    await soleProblem(db, 'conflict');
  });

  test('refetch leaves that window open, but only for the fields that we write', async () => {
    const { server, db } = await shop();
    await db.orders.update(1, { note: 'Mine' });
    const edit = () => server.edit('orders', 1, { title: 'Theirs', note: 'Theirs' });
    await during(db, server.holdRequest('PATCH orders/1'), edit);
    const outcome = { title: 'Theirs', note: 'Mine' };
    expect([server.get('orders', 1), await db.orders.get(1)]).toMatchObject([outcome, outcome]);
  });

  test.each([
    ['etag', 'Second'],
    ['versionField', 'Second'],
    ['refetch', 'First'],
  ])('under %s, a lost write that lands after a later one leaves %j', async (mode, note) => {
    const { server, db } = await shop(modes[mode]);
    await db.orders.update(1, { note: 'First' });
    server.drop('PATCH orders/1');
    await failingRound(db, 'offline');
    await db.orders.update(1, { note: 'Second' });
    await db.$sync.now();
    server.serve(server.seen('PATCH orders/1')[0]);
    await db.$sync.now();
    expect([server.get('orders', 1).note, (await db.orders.get(1)).note]).toEqual([note, note]);
  });

  test.each([
    ['refetch', ['GET', 'PATCH', 'GET', 'PATCH']],
    ['etag', ['GET', 'PATCH', 'PATCH']],
    ['versionField', ['PATCH', 'PATCH']],
  ])('under %s two edits in turn take %j', async (mode, methods) => {
    const { server, db } = await shop(modes[mode]);
    for (const note of ['First', 'Second']) {
      await db.orders.update(1, { note });
      await pushOnly(db);
    }
    expect(server.requests.map(({ method }) => method)).toEqual(methods);
    expect(server.get('orders', 1).note).toBe('Second');
  });

  test('under etag nothing is written to a server that shows none', async () => {
    const { server, db } = await shop({ concurrency: 'etag' });
    await db.orders.update(1, { note: 'Mine' });
    expect(await db.$sync.now()).toMatchObject({ pending: 1 });
    expect(db.$sync.status.error.message).toContain('Access-Control-Expose-Headers');
    expect(server.writes).toEqual([]);
  });

  test('a 409 for a record that has not changed is a refusal, not an endless retry', async () => {
    const { server, db } = await shop(modes.versionField);
    server.answer('PATCH orders/1', { status: 409, body: { message: 'No such customer' } }, Infinity);
    await db.orders.update(1, { customerId: 99 });
    await pushOnly(db);
    expect(await soleProblem(db, 'rejected')).toMatchObject({ status: 409 });
    expect(server.writes).toHaveLength(1);
  });

  test('a record that others keep changing waits for a later round', async () => {
    const { server, db } = await shop(modes.etag);
    const bump = () => server.edit('orders', 1, { price: server.get('orders', 1).price + 1 });
    const calm = server.on('PATCH orders/1', (serve) => bump() && serve(), Infinity);
    await db.orders.update(1, { note: 'Mine' });
    expect(await pushOnly(db)).toMatchObject({ pending: 1, problems: 0 });
    calm();
    expect(await pushOnly(db)).toMatchObject({ pushed: 1, pending: 0 });
  });
});

describe('onConflict', () => {
  async function clash(onConflict) {
    const { server, open, db: first } = await shop({ onConflict });
    await first.$close();
    const errors = [];
    const db = await open({ onError: (error) => errors.push(error) });
    await db.orders.update(1, { note: 'Mine', discount: 5 });
    server.edit('orders', 1, { note: 'Theirs', title: 'Renamed' });
    return { server, db, errors, result: await db.$sync.now() };
  }

  test.each([
    ['mine', 'Mine', 'mine'],
    ['theirs', 'Theirs', 'theirs'],
    ['a function that picks a side', 'Theirs', () => 'theirs'],
    [
      'a function that gives a record',
      '|Mine|Theirs',
      (base, mine, theirs) => ({
        ...theirs,
        discount: 5,
        note: [base.note, mine.note, theirs.note].join('|'),
      }),
    ],
  ])('%s settles the clash as %j in the same round', async (_, note, onConflict) => {
    const { server, result } = await clash(onConflict);
    expect(result).toMatchObject({ pending: 0, problems: 0 });
    expect(server.get('orders', 1)).toMatchObject({ note, discount: 5, title: 'Renamed' });
  });

  test.each([
    ['asks', 0, () => 'ask'],
    ['throws', 1, () => expect.fail('Oops')],
    ['gives an invalid record', 1, (_, mine) => ({ ...mine, title: 7 })],
    ['is async', 1, async () => 'mine'],
  ])('a function that %s leaves the conflict to the user', async (_, reported, onConflict) => {
    const { server, db, errors } = await clash(onConflict);
    expect(await soleProblem(db, 'conflict')).toMatchObject({ mine: { note: 'Mine' } });
    expect(errors).toHaveLength(reported);
    expect(server.writes).toEqual([]);
  });
});

test('a draft that takes back an unsent delete keeps what the server has filled in since it was opened', async () => {
  const { server, db } = await shop();
  const { id } = await db.orders.create({ title: 'New', lines: [{ sku: 'tea', quantity: 1 }] });
  const draft = await db.orders.edit(id);
  await db.$sync.now();
  const { lines } = server.get('orders', 4);
  await db.orders.delete(id);
  draft.value.note = 'Keep it';
  await draft.save({ onConflict: 'mine' });
  await db.$sync.now();
  expect(server.get('orders', 4)).toMatchObject({ note: 'Keep it', lines });
  expect(server.seen('PATCH orders/4').map(({ body }) => body)).toEqual([{ note: 'Keep it' }]);
});
