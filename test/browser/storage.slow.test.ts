import { expect, test } from 'vitest';
import { servePage } from './harness/site.js';
import { eventually, insecure, newContext, newProfile, openTab } from './harness/tabs.js';

async function notesTab(context) {
  const origin = await servePage();
  const page = await openTab(context ?? (await newContext()), origin);
  const devtools = await page.context().newCDPSession(page);
  const openWithNote = () =>
    page.evaluate(() => openNotes().then(() => db.notes.create({ id: 'a', text: 'kept' })));
  return { origin, page, devtools, openWithNote };
}

const textsIn = (page) => page.evaluate(() => db.notes.pluck('text'));

test("a full quota rejects the save with 'quota' and keeps the draft, which saves once there is room", async () => {
  const { origin, page, devtools, openWithNote } = await notesTab(await (await newProfile())());
  await devtools.send('Storage.overrideQuotaForOrigin', { origin, quotaSize: 300_000 });
  await openWithNote();

  const failure = await page.evaluate(async () => {
    globalThis.draft = await db.notes.edit('a');
    // Random, because the browser compresses what it stores.
    draft.value.text = Array.from({ length: 30_000 }, () => crypto.randomUUID()).join('');
    return failureOf(draft.save());
  });
  expect(failure).toEqual({ code: 'quota', message: expect.stringContaining('Free some space') });
  expect(await page.evaluate(() => [draft.isDirty, draft.value.text.length])).toEqual([true, 1_080_000]);
  expect(await textsIn(page)).toEqual(['kept']);

  await devtools.send('Storage.overrideQuotaForOrigin', { origin });
  await page.evaluate(async () => void (await draft.save()));
  await page.reload();
  expect(await page.evaluate(() => openNotes().then(async () => (await db.notes.get('a')).text.length))).toBe(
    1_080_000,
  );
});

test('clearing the site data leaves an empty cache that works, and live queries follow', async () => {
  const { origin, page, devtools, openWithNote } = await notesTab();
  await openWithNote();
  await page.evaluate(() => void db.notes.subscribe((notes) => Object.assign(globalThis, { shown: notes })));
  await eventually(() => page.evaluate(() => globalThis.shown)).toMatchObject([{ text: 'kept' }]);

  await devtools.send('Storage.clearDataForOrigin', { origin, storageTypes: 'indexeddb' });
  await eventually(() => page.evaluate(() => globalThis.shown)).toEqual([]);
  expect(await page.evaluate(() => db.notes.get('a'))).toBeUndefined();
  await page.evaluate(() => db.notes.create({ id: 'b', text: 'new' }));

  await eventually(() => page.evaluate(() => globalThis.shown)).toMatchObject([{ text: 'new' }]);
  expect(await page.evaluate(() => errors)).toEqual([]);
});

test('a connection that was closed without a word is opened again, with its data', async () => {
  const { page, openWithNote } = await notesTab();
  await openWithNote();
  await page.evaluate(async () => {
    const { transaction } = IDBDatabase.prototype;
    IDBDatabase.prototype.transaction = function (...args) {
      IDBDatabase.prototype.transaction = transaction;
      this.close();
      return transaction.apply(this, args);
    };
    await db.notes.create({ id: 'b', text: 'new' });
  });
  expect(await textsIn(page)).toEqual(['kept', 'new']);
});

test("a delete that other code blocks rejects with 'blocked', and so does an open queued behind it", async () => {
  const { origin, page, openWithNote } = await notesTab();
  await openWithNote();
  const other = await openTab(page.context(), origin);
  await other.evaluate(async () => void Object.assign(globalThis, { raw: await openRaw('notes') }));

  const blocked = { code: 'blocked', message: expect.stringContaining('Another tab') };
  expect(await page.evaluate(() => failureOf(db.$destroy({ force: true })))).toEqual(blocked);
  expect(await page.evaluate(() => failureOf(openNotes()))).toEqual(blocked);

  await other.close();
  await page.evaluate(() => openNotes());
  expect(await textsIn(page)).toEqual([]);
});

test("creating the stores rejects with 'blocked' while other code holds the empty database", async () => {
  const { origin, page, openWithNote } = await notesTab();
  const other = await openTab(page.context(), origin);
  await other.evaluate(async () => void Object.assign(globalThis, { raw: await openRaw('notes') }));
  expect(await page.evaluate(() => failureOf(openNotes()))).toMatchObject({ code: 'blocked' });

  await other.close();
  await openWithNote();
  expect(await textsIn(page)).toEqual(['kept']);
});

test("an open cache gives way to another tab's upgrade, and is then 'outdated'", async () => {
  const { origin, page, openWithNote } = await notesTab();
  await openWithNote();
  const other = await openTab(page.context(), origin);
  await other.evaluate(async () => (await openRaw('notes', 20)).close());

  const outdated = { code: 'outdated' };
  expect(await page.evaluate(() => failureOf(db.notes.create({ text: 'late' })))).toMatchObject(outdated);
  expect(await page.evaluate(() => failureOf(openNotes()))).toMatchObject(outdated);
});

test("an open cache gives way to another tab's $destroy, and does not bring the database back", async () => {
  const { origin, page, openWithNote } = await notesTab();
  await openWithNote();
  const other = await openTab(page.context(), origin);
  await other.evaluate(() => openNotes().then(() => db.$destroy({ force: true })));

  expect(await page.evaluate(() => failureOf(db.notes.create({ text: 'late' })))).toMatchObject({
    code: 'closed',
  });
  expect(await page.evaluate(() => indexedDB.databases())).toEqual([]);
});

test.each([
  { version: 1, stores: ['letters'] },
  { version: 10, stores: ['letters'] },
  { version: 30, stores: ['letters'] },
  { version: 1, stores: ['meta', 'records'] },
  { version: 10, stores: ['meta', 'records'] },
  { version: 10, stores: ['meta', 'records'], index: 'ix' },
])("other code's database of the same name is refused and left as it was: %j", async (foreign) => {
  const { page } = await notesTab();
  await page.evaluate(async ({ version, stores, index }) => {
    const fill = (raw) => {
      for (const name of stores) {
        const store = raw.createObjectStore(name, { keyPath: 'id' });
        if (index) store.createIndex(index, index, { multiEntry: true });
        store.put({ id: 1 });
      }
    };
    (await openRaw('notes', version, fill)).close();
  }, foreign);

  expect(await page.evaluate(() => failureOf(openNotes()))).toEqual({
    code: 'config',
    message: expect.stringContaining('Choose another name'),
  });
  const found = await page.evaluate(async () => {
    const raw = await openRaw('notes');
    const stores = [...raw.objectStoreNames];
    const rowsOf = (name) =>
      new Promise((resolve) => {
        raw.transaction(name).objectStore(name).getAll().onsuccess = ({ target }) => resolve(target.result);
      });
    return { version: raw.version, stores, rows: await Promise.all(stores.map(rowsOf)) };
  });
  const { version, stores } = foreign;
  expect(found).toEqual({ version, stores, rows: stores.map(() => [{ id: 1 }]) });
});

test("$persist gives the browser's answer, and false on plain http", async () => {
  const { origin, page, devtools, openWithNote } = await notesTab(await (await newProfile())());
  await openWithNote();
  for (const setting of ['denied', 'granted']) {
    await devtools.send('Browser.setPermission', {
      origin,
      permission: { name: 'persistent-storage' },
      setting,
    });
    expect(await page.evaluate(() => db.$persist())).toBe(setting === 'granted');
  }

  await page.goto(insecure(origin));
  expect(await page.evaluate(() => openNotes().then(() => db.$persist()))).toBe(false);
});
