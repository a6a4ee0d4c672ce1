// @vitest-environment happy-dom
import {
  useCount,
  useDraft,
  useProblems,
  useQuery,
  useRecord,
  useRecordState,
  useSum,
  useSyncStatus,
} from 'haversack/vue';
import { expect, onTestFinished, test, vi } from 'vitest';
import { createApp, createSSRApp, effectScope, nextTick, onUpdated, ref } from 'vue';
import { renderToString } from 'vue/server-renderer';
import { models } from '../../schemas/index.js';
import { internalsOf } from '../../src/cache/internals.js';
import { openTestCache } from '../support/caches.js';
import { openTasks } from './open-tasks.js';

function mount(component, { create = createApp, html = '' } = {}) {
  const root = Object.assign(document.createElement('div'), { innerHTML: html });
  const app = create(component);
  const errors = [];
  app.config.errorHandler = (error) => errors.push(error.message);
  app.mount(root);
  onTestFinished(() => root.firstChild && app.unmount());
  const shows = (text) => expect.poll(() => root.textContent, { timeout: 10_000 }).toBe(text);
  return { root, app, errors, shows };
}

function type(input, value) {
  input.value = value;
  input.dispatchEvent(new Event('input'));
}

test('a query follows commits and the refs that it is built from, with a count and a sum', async () => {
  const { db } = await openTasks();
  const done = ref(false);
  const query = () => db.tasks.where({ done: done.value });
  const { root, shows } = mount({
    setup: () => ({ rows: useQuery(query), count: useCount(query), hours: useSum(query, 'hours') }),
    template: `<p>{{ rows?.map((task) => task.title).join() ?? 'loading' }} {{ count }} {{ hours }}</p>`,
  });
  expect(root.textContent.trim()).toBe('loading');
  await shows('Pack,Walk 2 7');
  await db.tasks.update(1, { done: true });
  await shows('Walk 1 6');
  done.value = true;
  await shows('Pack,Rest 2 3');
});

test('a filter follows the value that its getter read', async () => {
  const { db } = await openTasks();
  const least = ref(0);
  const query = () => {
    const hours = least.value;
    return db.tasks.filter((task) => task.hours >= hours);
  };
  const { shows } = mount({ setup: () => ({ count: useCount(query) }), template: '<p>{{ count }}</p>' });
  await shows('3');
  least.value = 5;
  await shows('1');
});

test('editing one record renders its row alone', async () => {
  const { db } = await openTasks();
  const updated = new Set();
  const Row = {
    props: ['task'],
    setup(props) {
      onUpdated(() => updated.add(props.task.id));
      return { state: useRecordState(db.tasks, () => props.task.id) };
    },
    template: '<li>{{ task.title }}:{{ state?.status }};</li>',
  };
  const { shows } = mount({
    components: { Row },
    setup: () => ({ rows: useQuery(db.tasks) }),
    template: '<ul><Row v-for="task in rows" :key="task.id" :task="task" /></ul>',
  });
  await shows('Pack:synced;Walk:synced;Rest:synced;');
  updated.clear();
  await db.tasks.update(2, { title: 'Run' });
  await shows('Pack:synced;Run:pending;Rest:synced;');
  expect([...updated]).toEqual([2]);
});

const editor = (db, expose = () => {}) => ({
  setup() {
    const draft = useDraft(db.tasks, 1, { persist: 'task' });
    expose(draft);
    return { draft };
  },
  template: `<form v-if="draft"><input v-model="draft.value.title"><input v-model.number="draft.value.hours">{{
    [draft.value.title, draft.value.minutes, draft.isDirty, draft.validate().length].join() }}</form>`,
});

test('v-model edits a draft: it validates, computes, undoes and saves', async () => {
  const { db } = await openTasks();
  const expose = vi.fn();
  const { root, shows, errors } = mount(editor(db, expose));
  const [draft] = expose.mock.lastCall;
  await shows('Pack,60,false,0');
  const [title, hours] = root.querySelectorAll('input');
  type(hours, '2');
  await shows('Pack,120,true,0');
  type(title, '');
  await shows(',120,true,1');
  await draft.value.undo();
  await shows('Pack,120,true,0');
  expect([title.value, draft.value.canRedo]).toEqual(['Pack', true]);

  draft.value.value.tags.push('soon', 'light');
  draft.value.value.tags = draft.value.value.tags.filter((tag) => tag !== 'soon');
  expect((await db.tasks.get(1)).hours).toBe(1);
  await draft.value.save();
  await shows('Pack,120,false,0');
  expect(await db.tasks.get(1)).toMatchObject({ hours: 2, tags: ['light'] });
  expect([await db.tasks.drafts(), errors]).toEqual([[], []]);
});

test('a draft whose computed fields cannot be read yet is edited all the same', async () => {
  const db = await openTestCache({ models });
  const { root, shows, errors } = mount({
    setup: () => ({ draft: useDraft(db.orders, { status: 'open' }, { persist: 'new' }) }),
    template: '<p v-if="draft"><input v-model="draft.value.notes">{{ draft.isDirty }}</p>',
  });
  await shows('false');
  type(root.querySelector('input'), 'Ring');
  await expect.poll(async () => (await db.orders.drafts())[0]?.value.notes, { timeout: 3000 }).toBe('Ring');
  expect(errors).toEqual([]);
});

test.each([
  ['useQuery', (db) => useQuery(db.tasks)],
  ['useCount', (db) => useCount(db.tasks)],
  ['useSum', (db) => useSum(db.tasks, 'hours')],
  ['useRecord', (db) => useRecord(db.tasks, 1)],
  ['useRecordState', (db) => useRecordState(db.tasks, 1)],
  ['useDraft', (db) => useDraft(db.tasks, 1)],
  ['useProblems', (db) => useProblems(db)],
])('%s on a closed cache fails rather than load for ever', async (_, use) => {
  const { db } = await openTasks();
  await db.$close();
  const { errors } = mount({ setup: () => ({ result: use(db) }), template: '<p />' });
  await expect.poll(() => errors, { timeout: 1000 }).toEqual([expect.stringContaining('is closed')]);
});

test('what is typed just before an unmount is in the named draft', async () => {
  const { db } = await openTasks();
  const first = mount(editor(db));
  await first.shows('Pack,60,false,0');
  type(first.root.querySelector('input'), 'Pack well');
  first.app.unmount();
  await expect.poll(async () => (await db.tasks.drafts()).length).toBe(1);
  await mount(editor(db)).shows('Pack well,60,true,0');
});

test('the composables work in a bare scope, and end with it', async () => {
  const { db, server } = await openTasks();
  const scope = effectScope();
  const [task, status, problems] = scope.run(() => [
    useRecord(db.tasks, 1),
    useSyncStatus(db),
    useProblems(db),
  ]);
  server.tasks.rejectNext();
  await db.tasks.update(1, { title: 'Refused' });
  await db.$sync.now();
  await expect
    .poll(() => [task.value?.title, status.value.problems, problems.value?.[0]?.kind])
    .toEqual(['Refused', 1, 'rejected']);
  scope.stop();
  await problems.value[0].discard();
  expect((await db.tasks.get(1)).title).toBe('Pack');
  await nextTick();
  expect([task.value.title, status.value.problems]).toEqual(['Refused', 1]);
});

test("a failed read reaches the app's error handler", async () => {
  const { db } = await openTasks();
  const broken = db.tasks.filter(() => {
    throw new Error('Bad filter');
  });
  const { errors } = mount({ setup: () => ({ rows: useQuery(broken) }), template: '<p />' });
  await expect.poll(() => errors).toEqual(['Bad filter']);
});

test('a server renders the loading state without subscribing, and hydration agrees with it', async () => {
  const { db } = await openTasks();
  await db.tasks.update(1, { title: 'Pack up' });
  const page = {
    setup: () => ({ task: useRecord(db.tasks, 1), status: useSyncStatus(db) }),
    template: `<p>{{ task?.title ?? 'loading' }} {{ status.pending }}</p>`,
  };
  const subscribe = vi.spyOn(internalsOf(db.tasks).store.feed, 'subscribe');
  const html = await renderToString(createSSRApp(page));
  expect(html).toBe('<p>loading 0</p>');
  expect(subscribe).not.toHaveBeenCalled();
  const warn = vi.spyOn(console, 'warn');
  await mount(page, { create: createSSRApp, html }).shows('Pack up 1');
  expect(warn).not.toHaveBeenCalled();
});
