import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { openDesk } from '../cache/desk.js';

const editing = async (options) => (await openDesk(options)).db.orders.edit(1);
const write = (note) => (order) => {
  order.note = note;
};

test('any run of steps agrees with a plain list of versions', async () => {
  const { db } = await openDesk();
  const step = fc.tuple(
    fc.constantFrom('update', 'type', 'checkpoint', 'undo', 'redo', 'reset'),
    fc.constantFrom('', 'a', 'b', 'c'),
  );
  const agrees = fc.asyncProperty(fc.array(step, { maxLength: 30, size: 'max' }), async (steps) => {
    const draft = await db.orders.edit(1);
    let [versions, at, shown] = [[''], 0, ''];
    const record = (note) => {
      if (note !== versions[at]) versions = [...versions.slice(0, ++at), note];
    };
    for (const [name, note] of steps) {
      if (name === 'type') draft.value.note = shown = note;
      else {
        await draft[name](write(note));
        record(shown);
        if (name === 'update' || name === 'reset') record(name === 'reset' ? '' : note);
        if (name === 'undo') at = Math.max(0, at - 1);
        if (name === 'redo') at = Math.min(versions.length - 1, at + 1);
        shown = versions[at];
      }
      const typed = shown !== versions[at];
      expect(draft).toMatchObject({
        value: { note: shown },
        isDirty: shown !== '',
        canUndo: at > 0 || typed,
        canRedo: at < versions.length - 1 && !typed,
      });
    }
  });
  await fc.assert(agrees, { seed: 4, numRuns: 60 });
});

test('undo restores values that were changed in place, and invalid ones', async () => {
  const draft = await editing();
  draft.value.freight.add(-600);
  draft.value.orderedAt.setTime(Number.NaN);
  draft.value.tags.clear();
  await draft.undo();
  expect([draft.value.freight.cents, draft.value.tags.size, draft.isDirty]).toEqual([500, 1, false]);
  await draft.redo();
  expect([draft.value.freight.cents, draft.value.tags.size]).toEqual([-100, 0]);
  expect(draft.value.orderedAt.getTime()).toBeNaN();
});

test('each step gives a new value, leaves the old one alone, and tells subscribers', async () => {
  const draft = await editing();
  const first = draft.value;
  const heard = [];
  const stop = draft.subscribe((value) => heard.push(value));
  await draft.update(write('a'));
  for (const step of ['undo', 'redo', 'reset', 'undo', 'save']) await draft[step]();
  stop();
  await draft.update(write('unheard'));
  expect(heard.map(({ note }) => note)).toEqual(['a', '', 'a', '', 'a', 'a']);
  expect(new Set([first, ...heard]).size).toBe(7);
  expect(first.note).toBe('');
});

test.each(['save', 'discard'])('%s ends the history', async (end) => {
  const draft = await editing();
  await draft.update(write('a'));
  await draft[end]();
  expect(draft).toMatchObject({ canUndo: false, canRedo: false, isDirty: false });
});

test('the last 200 steps are kept', async () => {
  const draft = await editing();
  for (let step = 1; step <= 205; step++) await draft.update(write(String(step)));
  while (draft.canUndo) await draft.undo();
  expect(draft.value.note).toBe('5');
});

test.each([
  ['throws', (order) => write('a')(order) ?? order.gift.to, /null/],
  ['is async', async (order) => write('a')(order), /must be synchronous/],
  ['returns a new record', (order) => ({ ...order, note: 'a' }), /must change the value/],
])('a recipe that %s fails and changes nothing', async (_, recipe, message) => {
  const { db } = await openDesk();
  const draft = await db.orders.edit(1);
  expect(() => draft.update(recipe)).toThrow(message);
  await expect(db.orders.update(1, recipe)).rejects.toThrow(message);
  expect([draft.isDirty, db.$sync.status.pending]).toEqual([false, 0]);
});

test("a subscriber's error goes to onError and stops nothing", async () => {
  const [onError, second] = [vi.fn(), vi.fn()];
  const draft = await editing({ onError });
  draft.subscribe(() => JSON.parse(''));
  draft.subscribe(second);
  await draft.save();
  expect(onError).toHaveBeenCalledExactlyOnceWith(expect.any(SyntaxError));
  expect(second).toHaveBeenCalledOnce();
});
