import { describe, expect, it } from 'vitest';
import { stage } from './stage.js';

const IDEMPOTENT = { idempotencyHeader: 'Idempotency-Key' };

describe('a create whose reply was lost', () => {
  it('can be deleted without a conflict over the fields and line ids that the server filled in', async () => {
    const { db, notes, syncWith } = await stage({ normalise: (note) => ({ ...note, tenant: 7 }) });
    const { id } = await db.notes.create({ title: 'New', lines: [{ text: 'Tea' }] });
    await syncWith('lostReply');
    await db.notes.delete(id);
    expect(notes.size).toBe(1);
    expect(await db.$sync.now()).toMatchObject({ pending: 0, problems: 0 });
    expect(notes.size).toBe(0);
  });

  it("is not deleted over another client's edit", async () => {
    const { db, notes, syncWith } = await stage();
    const { id } = await db.notes.create({ title: 'New' });
    await syncWith('lostReply');
    await db.notes.delete(id);
    notes.set('n1', { ...notes.get('n1'), memo: 'Theirs' });
    await db.$sync.now();
    expect(await db.$sync.problems()).toMatchObject([{ kind: 'conflict', paths: ['memo'] }]);
  });

  it('can lose a line without a conflict over the fields that the server filled into it', async () => {
    const normalise = (note) => ({ ...note, lines: note.lines.map((line) => ({ ...line, tenant: 7 })) });
    const { db, notes, syncWith } = await stage({ normalise });
    const { id } = await db.notes.create({ title: 'New', lines: [{ id: 5, text: 'Tea' }] });
    await syncWith('lostReply');
    await db.notes.update(id, { lines: [] });
    expect(await db.$sync.now()).toMatchObject({ pending: 0, problems: 0 });
    expect(notes.get('n1').lines).toEqual([]);
  });

  it.each([
    ['deleted', (notes, key) => notes.delete(key)],
    ['edited', (notes, key) => notes.update(key, { title: 'Earlier' })],
  ])('and that was then %s gives way to a later edit of its pulled copy', async (_, change) => {
    const { db, notes, syncWith } = await stage({ options: IDEMPOTENT });
    const { id } = await db.notes.create({ title: 'New' });
    await syncWith('lostReply');
    await change(db.notes, id);
    await db.notes.refresh('n1');
    await db.notes.update('n1', { title: 'Later' });
    await syncWith('lostRequest');
    expect(await db.$sync.now()).toMatchObject({ pending: 0, problems: 0 });
    expect([...notes.values()]).toEqual([{ id: 'n1', title: 'Later' }]);
    expect(await db.notes.all()).toEqual([{ id: 'n1', title: 'Later' }]);
  });

  it('takes an edit that follows one of its pulled copy, though a round came between', async () => {
    const { db, notes, syncWith } = await stage({ options: IDEMPOTENT });
    const { id } = await db.notes.create({ title: 'New' });
    await syncWith('lostReply');
    await db.notes.refresh('n1');
    await db.notes.update('n1', { title: 'Earlier' });
    await syncWith('lostRequest');
    await db.notes.update(id, { title: 'Later' });
    expect(await db.$sync.now()).toMatchObject({ pending: 0, problems: 0 });
    expect(notes.get('n1').title).toBe('Later');
  });

  it.each(['saved', 'pulled'])(
    'keeps the later edit of each field, starting on the %s copy',
    async (start) => {
      const { db, notes, syncWith } = await stage({ options: IDEMPOTENT });
      const { id } = await db.notes.create({ title: 'New' });
      await syncWith('lostReply');
      await db.notes.refresh('n1');
      const [one, other] = start === 'saved' ? [id, 'n1'] : ['n1', id];
      await db.notes.update(one, { title: 'Earlier' });
      await db.notes.update(other, { title: 'Later', memo: 'Earlier' });
      await db.notes.update(one, { memo: 'Later' });
      expect(await db.$sync.now()).toMatchObject({ pending: 0, problems: 0 });
      expect([...notes.values()]).toEqual([{ id: 'n1', title: 'Later', memo: 'Later' }]);
    },
  );

  it('leaves live results once joined with its pulled copy, even if one commit made the two alike', async () => {
    const { db, syncWith } = await stage({ options: IDEMPOTENT });
    const { id } = await db.notes.create({ title: 'New' });
    await syncWith('lostReply');
    await db.notes.refresh('n1');
    await db.$transaction(({ notes }) =>
      Promise.all([id, 'n1'].map((key) => notes.update(key, { memo: 'Both' }))),
    );
    const shown = [];
    db.notes.subscribe((rows) => shown.push(rows));
    await expect.poll(() => shown[0]).toHaveLength(2);
    await db.$sync.now();
    await expect.poll(() => shown.at(-1)).toEqual([{ id: 'n1', title: 'New', memo: 'Both' }]);
  });

  it('never shows again once a pull has shown its deletion', async () => {
    const { db, notes, syncWith } = await stage({ options: IDEMPOTENT });
    await db.notes.create({ title: 'New' });
    await syncWith('lostReply');
    await db.notes.refresh('n1');
    notes.delete('n1');
    await db.notes.refresh('n1');
    const shown = [];
    db.$subscribe(({ after }) => shown.push(after));
    await db.$sync.now({ pull: false });
    expect(shown).toEqual([undefined]);
  });

  it('is not brought back from deletion by the stored reply that its repeat gets', async () => {
    const { db, notes, syncWith } = await stage({ options: IDEMPOTENT });
    await db.notes.create({ title: 'New' });
    await syncWith('lostReply');
    expect(notes.delete('n1')).toBe(true);
    await db.$sync.now({ pull: false });
    expect(await db.notes.all()).toEqual([]);
  });
});
