import { Random } from './random.js';

// Importing this file replaces the thread's clocks, timers and randomness, so only a worker may.

/** Whose code is running. Tasks inherit it, so that a crash can end all of one device's and no others. */
export interface Owner {
  clockSkewMs: number;
  indexedDB?: IDBFactory;
  afterTask?(): void;
}

interface Task {
  readonly at: number;
  readonly owner: Owner;
  readonly run: () => unknown;
  cancelled?: boolean;
}

export const EPOCH = Date.UTC(2030, 0, 1);
export const OUTSIDE: Owner = { clockSkewMs: 0 };
// Storage takes time, so that replies and saves fall between the steps of a transaction.
const STORAGE_STEP_MS = 0.125;
const MAX_TASKS = 400_000;

/** The task that is due first comes last. */
let tasks: Task[] = [];
let entropy = new Random(0);
let running = OUTSIDE;
export let now = 0;

export function schedule(owner: Owner, delayMs: number, run: () => unknown) {
  const task: Task = { at: now + delayMs, owner, run };
  let place = tasks.length;
  while (place > 0 && tasks[place - 1].at <= task.at) place--;
  tasks.splice(place, 0, task);
  return task;
}

export function sleep(ms: number) {
  return new Promise<void>((resolve) => schedule(running, ms, resolve));
}

/** Runs `work` as `owner`, and hands the result back in a task of the caller's own. */
export function runAs<T>(owner: Owner, work: () => Promise<T>): Promise<T> {
  const caller = running;
  return new Promise((resolve, reject) =>
    schedule(owner, 0, () =>
      work().then(
        (result) => schedule(caller, 0, () => resolve(result)),
        (error) => schedule(caller, 0, () => reject(error)),
      ),
    ),
  );
}

export function dropTasksOf(owner: Owner) {
  tasks = tasks.filter((task) => task.owner !== owner);
}

/** Node runs a tick that a microtask has asked for only once there are no microtasks left. */
function afterPromises(run: () => void) {
  Promise.resolve().then(() => process.nextTick(run));
}

/** Runs tasks in virtual time until `main` settles. */
export function runToEnd<T>(seed: number, main: (fail: (error: unknown) => void) => Promise<T>): Promise<T> {
  [tasks, now, running, entropy] = [[], 0, OUTSIDE, new Random(~seed)];
  return new Promise((resolve, reject) => {
    let end: (() => void) | undefined;
    let count = 0;
    const fail = (error: unknown) => {
      end ??= () => reject(error);
    };
    const turn = () => {
      running.afterTask?.();
      let task = tasks.pop();
      while (task?.cancelled) task = tasks.pop();
      if (!task) fail(new Error('Deadlock: the run waits, and nothing is left to happen'));
      if (++count > MAX_TASKS) fail(new Error(`Livelock: no end after ${MAX_TASKS} tasks`));
      if (end || !task) return end?.();
      [now, running] = [task.at, task.owner];
      afterPromises(turn);
      try {
        const result = task.run();
        if (result instanceof Promise) result.catch(fail);
      } catch (error) {
        fail(error);
      }
    };
    main(fail).then((result) => {
      end ??= () => resolve(result);
    }, fail);
    afterPromises(turn);
  });
}

function cancel(task?: Pick<Task, 'cancelled'>) {
  if (task) task.cancelled = true;
}

function repeat(run: () => void, ms: number) {
  const handle = { cancelled: false };
  const again = () =>
    schedule(running, ms, () => {
      if (handle.cancelled) return;
      again();
      run();
    });
  again();
  return handle;
}

/** Node's own `structuredClone` would take a third of the run, and only plain data is ever stored. */
function clonePlain(value) {
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map(clonePlain);
  if (Object.getPrototypeOf(value) !== Object.prototype) return realClone(value);
  const copy = {};
  for (const name in value) copy[name] = clonePlain(value[name]);
  return copy;
}
const realClone = structuredClone;

Object.assign(globalThis, {
  setTimeout: (run, ms = 0) => schedule(running, ms, () => void run()),
  setImmediate: (run) => schedule(running, STORAGE_STEP_MS, () => void run()),
  setInterval: repeat,
  clearTimeout: cancel,
  clearInterval: cancel,
  structuredClone: clonePlain,
  BroadcastChannel: undefined,
});
Object.defineProperties(globalThis, {
  indexedDB: { get: () => running.indexedDB },
  // Newer versions of Node have Web Locks, which would outlive a crash.
  navigator: { value: undefined },
});
Date.now = () => Math.floor(EPOCH + now + running.clockSkewMs);
performance.now = () => now;
Math.random = () => entropy.next();
crypto.getRandomValues = (array) => {
  for (let index = 0; index < array.length; index++) array[index] = entropy.below(2 ** 32);
  return array;
};
