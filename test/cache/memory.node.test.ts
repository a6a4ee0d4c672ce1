import { setImmediate } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { expect, test } from 'vitest';
import { openDesk } from './desk.js';

setFlagsFromString('--expose-gc');
const gc = runInNewContext('gc');

async function aliveAmong(references) {
  // A WeakRef holds its target until the present turn ends.
  await setImmediate();
  gc();
  return references.filter((reference) => reference.deref()).length;
}

test('the cache keeps at most 2,000 entities of a model alive, and one that the app holds stays the same', async () => {
  const { db } = await openDesk();
  const held = await db.customers.get(1);
  await db.customers.ingest(Array.from({ length: 4500 }, (_, n) => ({ id: n + 2, name: `Shop ${n}` })));
  const references = await db.customers
    .all()
    .then((all) => all.slice(1).map((entity) => new WeakRef(entity)));
  await expect.poll(() => aliveAmong(references)).toBeLessThanOrEqual(2000);
  expect(await db.customers.get(1)).toBe(held);
  expect(await db.customers.get(2)).toMatchObject({ name: 'Shop 0' });
});
