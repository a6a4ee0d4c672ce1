import { describe, expect, it } from 'vitest';
import { stage } from './stage.js';

async function takeBack(fault) {
  const staged = await stage({ normalise: (note) => ({ ...note, title: note.title.toUpperCase() }) });
  const { db, notes, syncWith } = staged;
  notes.set('a', { id: 'a', title: 'OLD' });
  await db.$sync.now();
  await db.notes.update('a', { title: 'new' });
  await syncWith(fault);
  await db.notes.update('a', { title: 'OLD' });
  return staged;
}

it('keeps the record and its conflict when the last edit against a delete is taken back', async () => {
  const { db, notes } = await stage();
  notes.set('a', { id: 'a', title: 'Old' });
  await db.$sync.now();
  await db.notes.update('a', { title: 'New' });
  notes.delete('a');
  await db.$sync.now();
  expect(await db.notes.update('a', { title: 'Old' })).toEqual({ id: 'a', title: 'Old' });
  expect(await db.$sync.problems()).toMatchObject([{ kind: 'conflict', theirs: undefined }]);
});

describe('an edit that is taken back while its write is in doubt', () => {
  it("is not undone by the server's rewriting of that write", async () => {
    const { db, notes } = await takeBack('lostReply');
    await db.$sync.now();
    const [problem] = await db.$sync.problems();
    expect(problem).toMatchObject({ paths: ['title'], mine: { title: 'OLD' }, theirs: { title: 'NEW' } });
    await problem.resolve('mine');
    await db.$sync.now();
    expect(notes.get('a').title).toBe('OLD');
  });

  it('is no conflict if the write never arrived, and another field has changed', async () => {
    const { db, notes } = await takeBack('lostRequest');
    notes.set('a', { id: 'a', title: 'OLD', memo: 'Theirs' });
    expect(await db.$sync.now()).toMatchObject({ pending: 0, problems: 0 });
    expect(await db.notes.get('a')).toEqual({ id: 'a', title: 'OLD', memo: 'Theirs' });
  });
});
