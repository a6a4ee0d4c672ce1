import { defineModel } from 'haversack';
import { expect, test } from 'vitest';
import * as z from 'zod';
import { newOrder, openDesk, orderJson } from '../cache/desk.js';
import { openTestCache } from '../support/caches.js';

const clash = { code: 'conflict', issues: [{ path: 'note' }] };

/** A save is under way that takes in someone else's note, and a note has been typed since. */
async function typingOverTheirs() {
  const desk = await openDesk();
  const draft = await desk.db.orders.edit(1, { persist: 'form' });
  await desk.db.orders.ingest(orderJson({ note: 'Theirs', status: 'shipped' }));
  draft.value.paid = 5;
  const saving = draft.save();
  draft.value.note = 'Mine';
  return { ...desk, draft, saving };
}

test.each([
  ['mine', 'Mine'],
  ['theirs', 'Theirs'],
])(
  "what is typed during a save clashes with an edit it has not seen, until '%s' decides",
  async (side, note) => {
    const { db, draft, saving } = await typingOverTheirs();
    await saving;
    await expect(draft.save()).rejects.toMatchObject(clash);
    expect(await db.orders.get(1)).toMatchObject({ note: 'Theirs', paid: 5 });
    expect(await draft.save({ onConflict: side })).toMatchObject({ note, paid: 5, status: 'shipped' });
  },
);

test('a save that waits behind the first meets that clash too', async () => {
  const { draft } = await typingOverTheirs();
  const second = draft.save();
  draft.value.note = '';
  await expect(second).rejects.toMatchObject(clash);
});

test('that clash outlives a reload', async () => {
  const { draft, saving, reload } = await typingOverTheirs();
  await saving;
  await draft.checkpoint();
  const resumed = await (await reload()).orders.edit(1, { persist: 'form' });
  await expect(resumed.save()).rejects.toMatchObject(clash);
});

test("the save's own normalising is no clash", async () => {
  const schema = z.object({ id: z.int(), name: z.string().trim(), city: z.string().default('Brest') });
  const db = await openTestCache({ models: { people: defineModel({ schema }) } });
  const draft = await db.people.draft({ name: 'Ann ' });
  draft.value.city = undefined;
  const saving = draft.save();
  Object.assign(draft.value, { name: 'Ann Lee', city: 'Nice' });
  await saving;
  expect(await draft.save()).toMatchObject({ name: 'Ann Lee', city: 'Nice' });
});

test('keys that the server has given are no clash', async () => {
  const { db } = await openDesk();
  const customer = await db.customers.create({ name: 'Quay Deli' });
  const draft = await db.orders.edit((await db.orders.create(newOrder({ customerId: customer.id }))).id);
  await db.$sync.now();
  const saving = draft.save();
  draft.value.customerId = 1;
  await saving;
  expect(await draft.save()).toMatchObject({ id: 2, customerId: 1 });
});
