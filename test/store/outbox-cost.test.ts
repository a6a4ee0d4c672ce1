import { defineModel } from 'haversack';
import { memoryRemote } from 'haversack/testing';
import { describe, expect, test, vi } from 'vitest';
import * as z from 'zod';
import { Queue } from '../../src/store/outbox/queue.js';
import { openTestCache } from '../support/caches.js';

const range = (from, to) => Array.from({ length: to - from + 1 }, (_, index) => from + index);

const models = {
  folders: defineModel({ schema: z.object({ id: z.string() }), keySource: 'client' }),
  notes: defineModel({
    schema: z.object({ id: z.int(), text: z.string(), folderId: z.string().optional() }),
    relations: { folder: { one: 'folders', field: 'folderId' } },
  }),
};

/** Counts what `work` asks of IndexedDB, the rows that it gets, and its steps through the outbox in memory. */
async function costOf(work) {
  const cost = { requests: 0, rows: 0, steps: 0 };
  const spies = [IDBObjectStore, IDBIndex].flatMap(({ prototype }) =>
    ['get', 'getAll', 'getAllKeys', 'count', 'put', 'delete', 'openCursor', 'openKeyCursor']
      .filter((method) => prototype[method])
      .map((method) => {
        const original = prototype[method];
        return vi.spyOn(prototype, method).mockImplementation(function (...args) {
          const request = original.apply(this, args);
          // The lease's heartbeat writes the head by the clock.
          if (this.name !== 'meta') cost.requests++;
          request.addEventListener('success', () => {
            if (this.name !== 'meta' && Array.isArray(request.result)) cost.rows += request.result.length;
          });
          return request;
        });
      }),
  );
  const steps = vi.spyOn(Queue.prototype, 'after');
  await work().finally(() => {
    cost.steps = steps.mock.calls.length;
    for (const spy of [...spies, steps]) spy.mockRestore();
  });
  return cost;
}

// Any growth shows at these sizes, since the counts must be equal. The benchmark has the times at 10,000.
const SIZES = [100, 300];

async function expectSameCost(measure) {
  const costs = [];
  for (const size of SIZES) costs.push(await measure(size));
  expect(costs[0].requests).toBeGreaterThan(0);
  expect(costs[1]).toEqual(costs[0]);
}

async function withNotes(size) {
  const remote = memoryRemote(models, { notes: range(1, size).map((id) => ({ id, text: '' })) });
  const db = await openTestCache({ models, remote });
  await db.$sync.now();
  return { db, remote };
}

describe('however much is queued, it costs the same', () => {
  test.each([
    ['creates', (notes) => notes.create({ text: 'New' })],
    ['updates', (notes, id) => notes.update(id, { text: 'Mine' })],
    ['deletes', (notes, id) => notes.delete(id)],
  ])('to save behind %s while offline, and to try a round', (_, write) =>
    expectSameCost(async (size) => {
      const { db, remote } = await withNotes(size + 1);
      remote.$offline = true;
      await db.$transaction((tx) => Promise.all(range(1, size).map((id) => write(tx.notes, id))));
      return costOf(async () => {
        await write(db.notes, size + 1);
        await expect(db.$sync.now()).rejects.toMatchObject({ code: 'offline' });
      });
    }),
  );

  test('to send the next operation', () =>
    expectSameCost(async (size) => {
      const { db, remote } = await withNotes(size);
      await db.$transaction((tx) =>
        Promise.all(range(1, size).map((id) => tx.notes.update(id, { text: 'Mine' }))),
      );
      db.$sync.subscribe(({ pending }) => {
        remote.$offline = pending < size;
      });
      const cost = await costOf(() => db.$sync.now({ pull: false }).catch(() => {}));
      expect(db.$sync.status.pending).toBe(size - 1);
      return cost;
    }));

  test("to give up a create under a client's key", () =>
    expectSameCost(async (size) => {
      const db = await openTestCache({ models });
      await db.$transaction((tx) =>
        Promise.all(range(1, size).map((n) => tx.folders.create({ id: `f${n}` }))),
      );
      return costOf(() => db.folders.delete('f1'));
    }));

  test('in storage to save and send one record, while the others wait for a refused parent', () =>
    expectSameCost(async (size) => {
      const { db, remote } = await withNotes(1);
      remote.folders.rejectNext();
      await db.folders.create({ id: 'refused' });
      await db.$transaction((tx) =>
        Promise.all(range(1, size).map(() => tx.notes.create({ text: '', folderId: 'refused' }))),
      );
      await db.$sync.now();
      const { requests, rows } = await costOf(async () => {
        await db.notes.update(1, { text: 'Mine' });
        expect(await db.$sync.now({ pull: false })).toMatchObject({ pushed: 1, pending: size });
      });
      return { requests, rows };
    }));
});

test('a confirmed create rewrites only the drafts that refer to it', async () => {
  const { db } = await withNotes(0);
  const form = await db.notes.draft({ text: 'Saved' }, { persist: 'saved' });
  await form.save();
  await form.update((note) => Object.assign(note, { text: 'Typed since' }));
  await (await db.notes.draft({ text: 'Unrelated' }, { persist: 'unrelated' })).checkpoint();
  const put = vi.spyOn(IDBObjectStore.prototype, 'put');
  await db.$sync.now();
  const drafts = put.mock.calls
    .filter(([{ id }]) => id[0] === 'draft')
    .map(([{ value }]) => [value.name, value.key]);
  put.mockRestore();
  expect(drafts).toEqual([['saved', 1]]);
});

test('cleaning up after one deleted record costs the same however many were created here', () =>
  expectSameCost(async (size) => {
    const { db } = await withNotes(0);
    await db.$transaction((tx) => Promise.all(range(1, size / 10).map(() => tx.notes.create({ text: '' }))));
    await db.$sync.now();
    await db.notes.delete(1);
    for (const _ of range(1, 2)) await db.$sync.now();
    const get = vi.spyOn(IDBObjectStore.prototype, 'get');
    await db.$sync.now();
    const requests = get.mock.calls.filter(([key]) => key[0] === 'alias').length;
    get.mockRestore();
    return { requests };
  }));
