// @vitest-environment happy-dom
import {
  act,
  cleanup,
  configure,
  fireEvent,
  render,
  renderHook,
  screen,
  waitFor,
} from '@testing-library/react';
import { useDraft, useQuery } from 'haversack/react';
import { Activity, memo } from 'react';
import { afterEach, expect, test } from 'vitest';
import { openTasks } from './open-tasks.js';

configure({ reactStrictMode: true, asyncUtilTimeout: 10_000 });
afterEach(cleanup);

const Title = memo(({ draft }) => (
  <input
    value={draft.value.title}
    onChange={({ target }) => draft.update((task) => Object.assign(task, { title: target.value }))}
  />
));
const type = async (value) => fireEvent.change(await screen.findByRole('textbox'), { target: { value } });
const typed = () => screen.getByRole('textbox').value;

function Editor({ db, id, persist }) {
  const draft = useDraft(db.tasks, id, { persist });
  return draft && <Title draft={draft} />;
}

test('each step renders, and nothing is stored before the save', async () => {
  const { db } = await openTasks();
  const { result } = renderHook(() => useDraft(db.tasks, 1));
  await waitFor(() => expect(result.current?.value.title).toBe('Pack'));
  const before = result.current;
  await act(() => before.update((task) => task.tags.push('soon')));
  expect(result.current).not.toBe(before);
  expect(result.current).toMatchObject({ isDirty: true, canUndo: true, value: { tags: ['soon'] } });
  expect((await db.tasks.get(1)).tags).toEqual([]);
  await act(() => result.current.save());
  expect(result.current.isDirty).toBe(false);
  expect((await db.tasks.get(1)).tags).toEqual(['soon']);
});

test('inline initial fields give one draft, and saving twice one record', async () => {
  const { db } = await openTasks();
  const { result, rerender } = renderHook(() => useDraft(db.tasks, { title: 'Cook' }));
  await waitFor(() => expect(result.current?.isNew).toBe(true));
  await act(() => result.current.save());
  rerender();
  await act(() => result.current.save());
  expect(await db.tasks.where({ title: 'Cook' }).count()).toBe(1);
});

test('another key gives another draft, and a named one comes back', async () => {
  const { db } = await openTasks();
  const { rerender } = render(<Editor db={db} id={1} persist="one" />);
  await type('Pack well');
  rerender(<Editor db={db} id={2} persist="two" />);
  await waitFor(() => expect(typed()).toBe('Walk'));
  rerender(<Editor db={db} id={1} persist="one" />);
  await waitFor(() => expect(typed()).toBe('Pack well'));
});

test("typing survives the server's key taking the place of a provisional one", async () => {
  const { db } = await openTasks([]);
  await db.tasks.create({ title: 'Cook' });
  const First = () => {
    const id = useQuery(db.tasks)?.[0].id;
    return (
      <div title={id}>
        <Editor db={db} id={id} />
      </div>
    );
  };
  render(<First />);
  await type('Cook beans');
  const input = screen.getByRole('textbox');
  await db.$sync.now();
  await screen.findByTitle('1');
  expect(screen.getByRole('textbox')).toBe(input);
  expect(typed()).toBe('Cook beans');
});

test('typing survives being hidden and shown again', async () => {
  const { db } = await openTasks();
  const page = (mode) => (
    <Activity mode={mode}>
      <Editor db={db} id={1} />
    </Activity>
  );
  const { rerender } = render(page('visible'));
  await type('Pack well');
  rerender(page('hidden'));
  rerender(page('visible'));
  await act(() => db.tasks.all());
  expect(typed()).toBe('Pack well');
  await type('Pack better');
  expect(typed()).toBe('Pack better');
});

test('the draft of an absent record is null, and opens when the record is pulled', async () => {
  const { db, server } = await openTasks();
  const { result } = renderHook(() => useDraft(db.tasks, 9));
  await waitFor(() => expect(result.current).toBeNull());
  server.tasks.put({ id: 9, title: 'Late' });
  await db.$sync.now();
  await waitFor(() => expect(result.current?.value.title).toBe('Late'));
});
