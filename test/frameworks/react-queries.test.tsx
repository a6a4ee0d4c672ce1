// @vitest-environment happy-dom
import { cleanup, configure, render, renderHook, waitFor } from '@testing-library/react';
import {
  useCount,
  useProblems,
  useQuery,
  useRecord,
  useRecordState,
  useSum,
  useSyncStatus,
} from 'haversack/react';
import { Component, memo } from 'react';
import { renderToString } from 'react-dom/server';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { internalsOf } from '../../src/cache/internals.js';
import { openTasks } from './open-tasks.js';

afterEach(cleanup);
const titles = (rows) => rows?.map(({ title }) => title);

describe.each([false, true])('with StrictMode %s', (reactStrictMode) => {
  beforeEach(() => configure({ reactStrictMode, asyncUtilTimeout: 10_000 }));

  test('a query is undefined until loaded, and then follows commits', async () => {
    const { db } = await openTasks();
    const { result } = renderHook(() => useQuery(db.tasks.where({ done: false })));
    expect(result.current).toBeUndefined();
    await waitFor(() => expect(titles(result.current)).toEqual(['Pack', 'Walk']));
    await db.tasks.update(1, { done: true });
    await waitFor(() => expect(titles(result.current)).toEqual(['Walk']));
  });

  test('a query built inline subscribes once, and unmounting ends the subscription', async () => {
    const { db } = await openTasks();
    const { feed } = internalsOf(db.tasks).store;
    const subscribe = feed.subscribe.bind(feed);
    let open = 0;
    const spy = vi.spyOn(feed, 'subscribe').mockImplementation((listener) => {
      const stop = subscribe(listener);
      open++;
      return () => {
        open--;
        stop();
      };
    });
    const first = await db.tasks.get(1);
    const { result, rerender, unmount } = renderHook(() =>
      useQuery(
        db.tasks
          .where({ $or: [{ hours: { gt: 1 } }, { parentId: null }] })
          .orderBy('hours')
          .after({ ...first })
          .include('parent'),
      ),
    );
    await waitFor(() => expect(titles(result.current)).toEqual(['Rest', 'Walk']));
    const [rows, calls] = [result.current, spy.mock.calls.length];
    for (let count = 0; count < 5; count++) rerender();
    expect(result.current).toBe(rows);
    expect([spy.mock.calls.length, open]).toEqual([calls, 1]);
    unmount();
    expect(open).toBe(0);
  });

  test("a changed query never shows the last one's rows, unless asked to keep them", async () => {
    const { db } = await openTasks();
    const { result, rerender } = renderHook(
      (done) => [
        useQuery(db.tasks.where({ done })),
        useQuery(db.tasks.where({ done }), { keepPrevious: true }),
      ],
      { initialProps: true },
    );
    await waitFor(() => expect(result.current.map(titles)).toEqual([['Rest'], ['Rest']]));
    rerender(false);
    expect(result.current.map(titles)).toEqual([undefined, ['Rest']]);
    await waitFor(() => expect(result.current.map((rows) => rows?.length)).toEqual([2, 2]));
  });

  test('an inline filter sees the latest values it closes over, and causes no loop', async () => {
    const { db } = await openTasks();
    let renders = 0;
    const { result, rerender } = renderHook(
      (least) => {
        renders++;
        return useQuery(db.tasks.filter((task) => task.hours >= least));
      },
      { initialProps: 0 },
    );
    rerender(2);
    await waitFor(() => expect(titles(result.current)).toEqual(['Walk', 'Rest']));
    rerender(5);
    await waitFor(() => expect(titles(result.current)).toEqual(['Walk']));
    const settled = renders;
    for (let count = 0; count < 10; count++) await db.tasks.all();
    expect(renders).toBe(settled);
  });

  test('editing one record renders its row alone', async () => {
    const { db } = await openTasks();
    const rendered = new Set();
    const Row = memo(({ task }) => {
      rendered.add(task.id);
      return <li>{`${task.title}:${useRecordState(db.tasks, task.id)?.status} `}</li>;
    });
    const List = () => useQuery(db.tasks.include('parent'))?.map((task) => <Row key={task.id} task={task} />);
    const { container } = render(<List />);
    await waitFor(() => expect(container.textContent).toBe('Pack:synced Walk:synced Rest:synced '));
    rendered.clear();
    await db.tasks.update(2, { title: 'Run' });
    await waitFor(() => expect(container.textContent).toBe('Pack:synced Run:pending Rest:synced '));
    await db.$sync.now();
    await waitFor(() => expect(container.textContent).toBe('Pack:synced Run:synced Rest:synced '));
    expect([...rendered]).toEqual([2]);
  });

  test("a record follows the server's key, and is null once deleted", async () => {
    const { db } = await openTasks();
    const { id } = await db.tasks.create({ title: 'Cook' });
    const { result, rerender } = renderHook((key) => useRecord(db.tasks, key), { initialProps: id });
    await db.$sync.now();
    await waitFor(() => expect(result.current).toMatchObject({ id: 4, title: 'Cook' }));
    await db.tasks.delete(4);
    await waitFor(() => expect(result.current).toBeNull());
    rerender(null);
    expect(result.current).toBeUndefined();
  });

  test('the status and the problems follow a conflict to its resolution', async () => {
    const { db, server } = await openTasks();
    const { result } = renderHook(() => ({ status: useSyncStatus(db), problems: useProblems(db) }));
    await db.tasks.update(1, { title: 'Mine' });
    await waitFor(() => expect(result.current).toMatchObject({ status: { pending: 1 }, problems: [] }));
    server.tasks.update(1, { title: 'Theirs' });
    await db.$sync.now();
    await waitFor(() => expect(result.current.problems).toMatchObject([{ theirs: { title: 'Theirs' } }]));
    await result.current.problems[0].resolve('theirs');
    await waitFor(() => expect(result.current).toMatchObject({ status: { problems: 0 }, problems: [] }));
  });

  test('a failed read reaches the error boundary', async () => {
    const { db } = await openTasks();
    class Boundary extends Component {
      state = { error: undefined };
      static getDerivedStateFromError = (error) => ({ error });
      render = () => this.state.error?.message ?? this.props.children;
    }
    const broken = db.tasks.filter(() => {
      throw new Error('Bad filter.');
    });
    const parts = [() => useQuery(broken), () => useCount(broken), () => useSum(db.tasks, 'title')];
    const { container } = render(
      parts.map((Part) => (
        <Boundary key={String(Part)}>
          <Part />
        </Boundary>
      )),
      { onCaughtError() {} },
    );
    await waitFor(() =>
      expect(container.textContent).toMatch(/^(Bad filter\.){2}.*Only numbers can be summed/),
    );
  });

  test('a server renders the loading state without reading, and hydration agrees with it', async () => {
    const { db } = await openTasks();
    await db.tasks.update(1, { title: 'Pack up' });
    const Page = ({ cache }) => (
      <p>
        {useQuery(cache?.tasks)?.length ?? 'loading'} {useRecord(cache?.tasks, 1)?.title ?? 'loading'}{' '}
        {useSyncStatus(cache).pending}
      </p>
    );
    const container = document.createElement('div');
    container.innerHTML = renderToString(<Page />);
    expect(container.textContent).toBe('loading loading 0');
    expect(renderToString(<Page cache={db} />)).toBe(container.innerHTML);
    const onRecoverableError = vi.fn();
    render(<Page cache={db} />, { container, hydrate: true, onRecoverableError });
    await waitFor(() => expect(container.textContent).toBe('3 Pack up 1'));
    expect(onRecoverableError).not.toHaveBeenCalled();
  });
});

test('what is not a query, a key or a cache is refused by name', async () => {
  const { db } = await openTasks();
  const using = (hook) => () => renderHook(hook);
  expect(using(() => useQuery(Promise.resolve([])))).toThrow(/without all\(\)/);
  expect(using(() => useRecord(db.tasks, '1'))).toThrow(/Keys are integers/);
  expect(using(() => useSyncStatus(db.$sync))).toThrow(/Expected an open cache/);
});
