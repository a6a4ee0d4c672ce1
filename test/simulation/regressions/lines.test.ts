import { expect, it } from 'vitest';
import { stage } from './stage.js';

it('a line added in place of one that waits for its id does not take that id', async () => {
  const { db, notes, syncWith } = await stage();
  notes.set('n', { id: 'n', title: 'Old', lines: [] });
  await db.$sync.now();
  await db.notes.update('n', { lines: [{ text: 'Tea', count: 1 }] });
  await syncWith('lostReply');
  const [tea] = notes.get('n').lines;
  await db.notes.update('n', { lines: [{ text: 'Salt', count: 5 }] });
  expect(await db.$sync.now()).toMatchObject({ pending: 0, problems: 0 });
  expect(notes.get('n').lines).toEqual([{ id: tea.id + 1, text: 'Salt', count: 5 }]);
});

it('lines added to both copies of a create in doubt are all kept', async () => {
  const { db, notes, syncWith } = await stage({ options: { idempotencyHeader: 'Idempotency-Key' } });
  const { id } = await db.notes.create({ title: 'New', lines: [] });
  await syncWith('lostReply');
  await db.notes.refresh('n1');
  await db.notes.update('n1', { lines: [{ text: 'Tea' }] });
  await db.notes.update(id, { lines: [{ text: 'Salt' }] });
  expect(await db.$sync.now()).toMatchObject({ pending: 0, problems: 0 });
  expect(
    notes
      .get('n1')
      .lines.map(({ text }) => text)
      .sort(),
  ).toEqual(['Salt', 'Tea']);
});

it.for([
  ['removing a line', (db) => db.notes.update('n1', { lines: [] }), []],
  ['deleting the record', (db) => db.notes.delete('n1'), undefined],
])('%s between an empty reply and its read is no conflict', async ([, change, lines]) => {
  const normalise = (note) => ({
    ...note,
    tenant: 7,
    lines: note.lines.map((line) => ({ ...line, tenant: 7 })),
  });
  const { db, notes, hooks } = await stage({ normalise, emptyReplies: true });
  await db.notes.create({ title: 'New', lines: [{ id: 5, text: 'Tea' }] });
  hooks.beforeRead = () => {
    hooks.beforeRead = undefined;
    return change(db);
  };
  await db.$sync.now();
  expect(await db.$sync.now()).toMatchObject({ pending: 0, problems: 0 });
  expect(notes.get('n1')?.lines).toEqual(lines);
});
