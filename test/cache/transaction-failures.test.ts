import { describe, expect, test } from 'vitest';
import { openDesk } from './desk.js';

const FAILING_WRITES = [
  ['create', (tx) => tx.customers.create({ name: '' }), 'invalid'],
  ['update', (tx) => tx.customers.update(1, { name: '' }), 'invalid'],
  ['update of no field', (tx) => tx.customers.update(1, { nowhere: 1 }), 'invalid'],
  ['duplicate', (tx) => tx.customers.duplicate(1, { name: '' }), 'invalid'],
  ['duplicate of nothing', (tx) => tx.customers.duplicate(9), 'not-found'],
  ['delete', (tx) => tx.customers.delete('1'), 'invalid'],
];

/** Starts `write`, and then does enough for it to have failed, or returns at once. */
async function transact(when, write) {
  const { db } = await openDesk();
  const running = db.$transaction(async (tx) => {
    await tx.orders.update(1, { note: 'Saved' });
    write(tx);
    if (when === 'before') for (const paid of [1, 2, 3]) await tx.orders.update(1, { paid });
  });
  const code = await running.catch((error) => error.code);
  return { code, note: (await db.orders.get(1)).note };
}

describe.each(['before', 'after'])('a write that fails %s the callback returns', (when) => {
  test.each(FAILING_WRITES)('fails the transaction if nobody handles it: %s', async (_, write, code) => {
    expect(await transact(when, write)).toEqual({ code, note: '' });
  });

  test.each(FAILING_WRITES)('does not if it is caught: %s', async (_, write) => {
    const caught = (tx) =>
      write(tx)
        .then(() => {})
        .finally(() => {})
        .catch(() => {});
    expect(await transact(when, caught)).toEqual({ code: undefined, note: 'Saved' });
  });
});

test.each(FAILING_WRITES)(
  'a failure that is awaited and caught lets the rest commit: %s',
  async (_, write) => {
    const { db } = await openDesk();
    await db.$transaction(async (tx) => {
      try {
        await write(tx);
      } catch {
        await tx.orders.update(1, { note: 'Caught' });
      }
    });
    expect(await db.orders.get(1)).toMatchObject({ note: 'Caught' });
  },
);

test('a failure that only a function left running awaits fails the transaction', async () => {
  const inBackground = (tx) => (async () => await tx.customers.update(1, { name: '' }))().catch(() => {});
  expect(await transact('after', inBackground)).toEqual({ code: 'invalid', note: '' });
});

test('a duplicate that is not awaited commits with the rest', async () => {
  const { db } = await openDesk();
  await db.$transaction((tx) => void tx.customers.duplicate(1));
  expect(await db.customers.count()).toBe(2);
});
