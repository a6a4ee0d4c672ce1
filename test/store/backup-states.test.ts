import { expect, test } from 'vitest';
import { dumpDatabase } from './raw.js';
import { openShelf, v1 } from './shelf.js';

/** Book 1 has two updates, book 2 a delete, and a new book a create and an update. */
async function exported() {
  const { db: source, open } = await openShelf();
  await source.books.update(1, { name: 'Emma, annotated' });
  const book = await source.books.create({ name: 'Villette' });
  await source.authors.create({ name: 'Brontë' });
  await source.books.delete(2);
  await source.books.update(book.id, { copies: 2 });
  await source.books.update(1, { copies: 3 });
  const { checksum: _, ...backup } = JSON.parse(await source.$export());
  const [created, changed, deleted] = backup.models.books.records;
  const name = crypto.randomUUID();
  return { source, backup, created, changed, deleted, name, db: await open(v1, { name }) };
}

test('records with several operations come back with every save, and all of them are sent', async () => {
  const { source, backup, created, changed, db } = await exported();
  expect([created, changed].map(({ state }) => state.operations.map(({ kind }) => kind))).toEqual([
    ['create', 'update'],
    ['update', 'update'],
  ]);
  await db.$import(JSON.stringify(backup));
  expect(await db.books.all()).toEqual(await source.books.all());
  for (const problem of await db.$sync.problems()) await problem.retry();
  expect(await db.$sync.now()).toMatchObject({ pending: 0, problems: 0 });

  await db.$sync.now({ full: true });
  expect(await db.authors.pluck('name')).toEqual(['Brontë']);
  expect(await db.books.all()).toMatchObject([
    { name: 'Emma, annotated', copies: 3 },
    { name: 'Beloved' },
    { name: 'Villette', copies: 2 },
  ]);
});

test("what is sent is a record's `json`, if that was edited by hand", async () => {
  const { backup, created, changed, db } = await exported();
  created.json.name = 'Shirley';
  changed.json.name = 'Persuasion';
  await db.$import(JSON.stringify(backup));
  for (const problem of await db.$sync.problems()) await problem.retry();
  await db.$sync.now();
  expect(await db.$sync.now({ full: true })).toMatchObject({ pending: 0, problems: 0 });
  expect(await db.books.pluck('name')).toEqual(['Persuasion', 'Beloved', 'Shirley']);
});

const set = (object, fields) => Object.assign(object, fields);
const holdUp = (record, problem) => set(record, { state: { ...problem, work: record.state } });
const REFUSAL = { status: 422, body: null, issues: [] };

async function expectRefusal(damage, error) {
  const { backup, db, name, ...records } = await exported();
  damage(records);
  const before = await dumpDatabase(name);
  await expect(db.$import(JSON.stringify(backup))).rejects.toMatchObject(error);
  expect(await dumpDatabase(name)).toEqual(before);
}

test.for([
  ['1.state', 'null', ({ changed }) => set(changed, { state: null })],
  ['2.state', 'missing from a delete', ({ deleted }) => delete deleted.state],
  ['1.state.kind', 'unknown', ({ changed }) => set(changed.state, { kind: 'constructor' })],
  ['1.state.kind', 'a list', ({ changed }) => set(changed.state, { kind: ['changed'] })],
  ['1.state.kind', 'an object', ({ changed }) => set(changed.state, { kind: { toString: 1 } })],
  ['0.state.base', 'set for a create', ({ created }) => set(created.state, { base: {} })],
  ['1.state.base', 'null for an update', ({ changed }) => set(changed.state, { base: null })],
  ['1.state.baseUnread', 'text', ({ changed }) => set(changed.state, { baseUnread: 'no' })],
  ['1.state.unconfirmed', 'a list of null', ({ changed }) => set(changed.state, { unconfirmed: [null] })],
  ['1.state.operations', 'empty', ({ changed }) => set(changed.state, { operations: [] })],
  [
    '1.state.operations.1.kind',
    'unknown',
    ({ changed }) => set(changed.state.operations[1], { kind: 'put' }),
  ],
  ['1.state.operations.0.position', 'missing', ({ changed }) => delete changed.state.operations[0].position],
  ['1.state.operations.1.version', 'missing', ({ changed }) => delete changed.state.operations[1].version],
  [
    '2.state.operations.0.deleted',
    'text',
    ({ deleted }) => set(deleted.state.operations[0], { deleted: '' }),
  ],
  ['0.state.attempt', 'missing', ({ created }) => set(created.state, { kind: 'create-sent' })],
  ['1.state.work', 'set on plain work', ({ changed }) => set(changed.state, { work: 1 })],
  ['1.state.work', 'missing from a problem', ({ changed }) => set(changed.state, { kind: 'rejected' })],
  ['1.state.theirs', 'missing', ({ changed }) => holdUp(changed, { kind: 'conflict', paths: [] })],
  ['1.state.paths', 'missing', ({ changed }) => holdUp(changed, { kind: 'blocked' })],
  ['1.state.refusal', 'missing', ({ changed }) => holdUp(changed, { kind: 'rejected' })],
  [
    '1.state.work.kind',
    'no create, yet uncertain',
    ({ changed }) => holdUp(changed, { kind: 'uncertain', candidates: [] }),
  ],
  [
    '1.state.work.base',
    'missing',
    ({ changed }) => delete holdUp(changed, { kind: 'rejected', refusal: REFUSAL }).state.work.base,
  ],
  ['1.json', 'null, which would turn an update into a delete', ({ changed }) => set(changed, { json: null })],
  ['2.json', 'set for a delete', ({ deleted }) => set(deleted, { json: deleted.state.base })],
  ['1.entry', 'there beside the state', ({ changed }) => set(changed, { entry: { base: null, queued: 1 } })],
])('a backup is refused by path, with nothing changed, if records.%s is %s', ([path, , damage]) =>
  expectRefusal(damage, {
    code: 'invalid',
    message: expect.stringContaining(`models.books.records.${path} is missing or damaged`),
  }),
);

const ROUNDED = { n: 2 ** 60 };

test.for([
  ['an earlier operation', ({ changed }) => set(changed.state.operations[0].version, ROUNDED)],
  ['the last operation', ({ created }) => set(created.state.operations[1].version, ROUNDED)],
  ['a deleted version', ({ deleted }) => set(deleted.state.operations[0].deleted, ROUNDED)],
  ['an unconfirmed write', ({ changed }) => changed.state.unconfirmed.push(ROUNDED)],
  ['a conflict', ({ changed }) => holdUp(changed, { kind: 'conflict', paths: [], theirs: ROUNDED })],
])('a backup with a rounded integer in %s is refused, with nothing changed', ([, damage]) =>
  expectRefusal(damage, { code: 'invalid', message: expect.stringMatching(/books .*\bn\b.*2\^53/) }),
);
