import { readFileSync } from 'node:fs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { appOptions } from '../fixtures/format-1-app.js';
import { openTestCache } from '../support/caches.js';
import { dumpFromText, loadDatabase } from './raw.js';
import { startSmallApi } from './small-api.js';

const readFixture = (file) => readFileSync(new URL(`../fixtures/${file}`, import.meta.url), 'utf8');
const readDump = () => dumpFromText(readFixture('format-1.json'));
const fieldsIn = (objects) => [...new Set(objects.flatMap((object) => Object.keys(object ?? {})))];

/** Opens the dump a minute after it was written, against the server as it was then. */
async function openDump({ empty = false } = {}) {
  const { writtenAt, server, database } = readDump();
  vi.setSystemTime(writtenAt + 60_000);
  onTestFinished(() => void vi.useRealTimers());
  const api = await startSmallApi(server);
  onTestFinished(api.close);
  const name = crypto.randomUUID();
  if (!empty) await loadDatabase(name, database);
  return { api, db: await openTestCache({ name, ...appOptions(api.origin) }) };
}

const NOTES = [
  ...['arrived', 'blocked', 'child', 'conflict with delete, mine', 'conflict, mine', 'edit, mine', 'refused'],
  ...['rejected, mine', 'sent', 'synced', 'uncertain', 'update in doubt, again'],
];

test('the dump holds every kind of row, entry, attempt, problem and meta record', () => {
  const { records, meta } = readDump().database.stores;
  const entries = records.values.flatMap(({ entry }) => entry ?? []);
  const kinds = (list) => [...new Set(list.filter(Boolean))].sort().join(' ');
  expect(kinds(fieldsIn(records.values))).toBe(
    'abandoned born broken entry etag id ix json lastVersion refused rev stableKey stamp summary unread',
  );
  expect(kinds(fieldsIn(entries))).toBe('attempt base problem queued removed saved savedFields unconfirmed');
  expect(kinds(fieldsIn(entries.map(({ attempt }) => attempt)))).toBe(
    'arrived at id idempotent op request sent serverAt tick',
  );
  expect(kinds(entries.map(({ attempt }) => attempt?.op))).toBe('create delete update');
  expect(kinds(entries.map(({ problem }) => problem?.kind))).toBe('blocked conflict rejected uncertain');
  expect(kinds(meta.values.map(({ id }) => id[0]))).toBe('alias draft head listing seen setting');
  expect(kinds(fieldsIn(meta.values.map(({ id, value }) => id[0] === 'head' && value)))).toBe(
    'format hold id lastSyncedAt lease models tick',
  );
  expect(kinds(fieldsIn(meta.values.flatMap(({ value }) => Object.values(value.models ?? {}))))).toBe(
    'pending problems signature slot version writtenAt',
  );
  expect(kinds(fieldsIn(meta.values.map(({ id, value }) => id[0] === 'draft' && value)))).toBe(
    'base before key model name startedNew value',
  );
});

test('a format 1 database opens whole', async () => {
  const { db } = await openDump();
  expect(await db.orders.orderBy('note').pluck('note')).toEqual(NOTES);
  expect(await db.orders.where({ urgent: false, dueAt: null }).count()).toBe(NOTES.length - 1);
  expect(await db.orders.where({ 'items.sku': 'tea' }).all()).toMatchObject([
    { id: 10, urgent: true, dueAt: new Date('2026-03-01T09:30:00Z') },
  ]);
  const { stableKey } = await db.orders.stateOf(10);
  expect(stableKey).toBeLessThan(0);
  expect(await db.orders.getMany([stableKey, 1])).toMatchObject([{ id: 10 }, { pinned: true }]);
  // The create in doubt stands beside the record that it made, until a reply confirms it.
  expect(await db.customers.orderBy('name').pluck('name')).toEqual([
    'Corner Café',
    'Frozen',
    'Frozen',
    'Parent',
  ]);
  expect([await db.products.pluck('name'), await db.tags.count()]).toEqual([['Green tea'], 0]);
  expect(await db.$settings.get('theme')).toBe('dark');
  expect(await db.orders.drafts()).toMatchObject([
    { name: 'edit', key: 1, value: { note: 'drafted', dueAt: new Date(Number.NaN) } },
    { name: 'new', isNew: true, value: { note: 'new draft' } },
  ]);
  expect((await db.customers.draft({}, { persist: 'saved' })).value).toMatchObject({
    name: 'Parent, drafted',
  });
  expect(db.$sync.status).toMatchObject({ pending: 7, problems: 10, lastSyncedAt: expect.any(Date) });
  expect((await db.$sync.problems()).map(({ model, kind }) => `${model} ${kind}`).sort()).toEqual([
    ...['customers invalid', 'customers invalid', 'orders blocked', 'orders conflict', 'orders conflict'],
    ...['orders invalid', 'orders rejected', 'orders uncertain', 'orders uncertain', 'products invalid'],
  ]);
});

test("a format 1 database's work reaches the server, each record once", async () => {
  const { db, api } = await openDump();
  expect(await db.$sync.now()).toMatchObject({ pushed: 7, pending: 0 });
  const [edit, fresh] = await db.orders.drafts();
  edit.value.dueAt = undefined;
  await Promise.all([edit.save(), fresh.save()]);
  for (const problem of await db.$sync.problems()) {
    if (problem.kind === 'blocked') await db.orders.update(problem.key, { tagId: undefined });
    else await (problem.resolve?.('mine') ?? problem.retry?.());
  }
  expect(await db.$sync.now()).toMatchObject({ pending: 0, problems: 4 });

  const { orders, customers } = api.state;
  const kept = NOTES.filter((note) => note !== 'synced' && note !== 'refused');
  expect(orders.flatMap(({ id, note }) => (id === 9 ? [] : note)).sort()).toEqual(
    [...kept, 'drafted', 'new draft'].sort(),
  );
  expect(customers.map(({ name }) => name)).toEqual(['Corner Café', 'Lossy', 'Keyless', 'Frozen', 'Parent']);
  expect(orders.filter(({ customerId }) => customerId === customers.at(-1).id)).toMatchObject([
    { note: 'child' },
    { note: 'new draft' },
  ]);
  expect(orders[1]).toEqual({ id: 2, customerId: 1, note: 'edit, mine', undeclared: 'kept' });
});

test('a format 1 backup imports whole', async () => {
  const { db } = await openDump({ empty: true });
  expect(await db.$import(readFixture('format-1-backup.json'))).toEqual({ imported: 20, skipped: [] });
  expect(await db.orders.orderBy('note').pluck('note')).toEqual(NOTES);
  expect([(await db.orders.drafts()).length, await db.$settings.get('theme')]).toEqual([2, 'dark']);
});
