import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { gate, newOrder, openDesk, orderJson } from './desk.js';

describe('watch', () => {
  test('tells the new and old value of its path alone, until it is stopped', async () => {
    const { db } = await openDesk();
    const listener = vi.fn();
    const stop = db.orders.watch(1, 'shipping.city', listener);
    await db.orders.update(1, (order) => Object.assign(order.shipping, { city: 'Lyon' }));
    await db.orders.update(1, (order) => Object.assign(order.shipping, { street: 'Other' }));
    await db.orders.delete(1);
    stop();
    await db.orders.ingest(orderJson());
    expect(listener.mock.calls).toEqual([
      ['Lyon', 'Paris'],
      [undefined, 'Lyon'],
    ]);
  });

  test.each(['orderedAt', 'freight', 'tags', 'milestones', 'items', 'items.quantity', 'units', 'payment'])(
    'compares %s by value',
    async (path) => {
      const { db } = await openDesk();
      const listener = vi.fn();
      db.orders.watch(1, path, listener);
      await db.orders.ingest(orderJson({ note: 'Unrelated' }));
      expect(listener).not.toHaveBeenCalled();
      const changes = {
        freight: 1,
        tags: [],
        milestones: {},
        items: [],
        payment: { kind: 'invoice', days: 1 },
      };
      await db.orders.ingest(orderJson({ ...changes, orderedAt: '2020-01-01T00:00:00Z' }));
      expect(listener).toHaveBeenCalledOnce();
    },
  );

  test('follows a record to its new key, and hears other tabs', async () => {
    const { db, openTab } = await openDesk();
    const { id } = await db.orders.create(newOrder());
    const listener = vi.fn();
    db.orders.watch(id, 'note', listener);
    await db.$sync.now();
    await (await openTab()).orders.update(2, { note: 'Other tab' });
    await expect.poll(() => listener.mock.calls).toEqual([['Other tab', '']]);
  });

  test('refuses a path that the model does not have', async () => {
    const { db } = await openDesk();
    expect(() => db.orders.watch(1, 'shipping.town', () => {})).toThrow('shipping.town');
  });
});

describe('$subscribe', () => {
  function listenTo(db) {
    const changes = [];
    return Object.assign(changes, { stop: db.$subscribe((change) => changes.push(change)) });
  }

  test('tells each committed change once, with its source and the very entities that reads give', async () => {
    const { db } = await openDesk();
    const first = await db.customers.get(1);
    const changes = listenTo(db);
    const edited = await db.customers.update(1, { visits: 1 });
    await db.customers.update(1, { visits: 1 });
    await db.customers.update(1, { name: '' }).catch(() => {});
    await db.customers.ingest({ id: 5, name: 'Pulled' });
    await db.customers.delete(5);
    changes.stop();
    await db.customers.delete(1);
    expect([...changes]).toMatchObject([
      { model: 'customers', key: 1, source: 'local' },
      { key: 5, before: undefined, after: { name: 'Pulled' }, source: 'remote' },
      { key: 5, before: { name: 'Pulled' }, after: undefined, source: 'local' },
    ]);
    expect(changes[0].before).toBe(first);
    expect(changes[0].after).toBe(edited);
  });

  test('tells a new key as one change', async () => {
    const { db } = await openDesk();
    const { id } = await db.customers.create({ name: 'Quay Deli' });
    const changes = listenTo(db);
    await db.$sync.now();
    expect([...changes]).toMatchObject([{ key: 2, before: { id }, after: { id: 2 }, source: 'remote' }]);
  });

  test("a listener's error reaches onError, and stops neither the write nor other listeners", async () => {
    const onError = vi.fn();
    const { db } = await openDesk({ onError });
    db.$subscribe(() => JSON.parse(''));
    const changes = listenTo(db);
    await db.customers.delete(1);
    expect(changes).toHaveLength(1);
    expect(onError).toHaveBeenCalledExactlyOnceWith(expect.any(SyntaxError));
  });

  test('hears other tabs of its database, and no other database', async () => {
    const [{ db, openTab }, stranger] = [await openDesk(), await openDesk()];
    const changes = listenTo(await openTab());
    await stranger.db.customers.delete(1);
    await db.customers.update(1, { visits: 1 });
    await expect.poll(() => [...changes]).toMatchObject([{ after: { visits: 1 }, source: 'local' }]);
  });

  /** Keeps back the next notice that any tab sends, and gives the function that sends it after all. */
  function holdNextNotice() {
    const post = vi.spyOn(BroadcastChannel.prototype, 'postMessage').mockImplementationOnce(() => {});
    onTestFinished(() => post.mockRestore());
    return () => post.mock.contexts[0].postMessage(post.mock.calls[0][0]);
  }

  test("tells changes in the order of their commits, though another tab's notice is late", async () => {
    const { db, openTab } = await openDesk();
    const other = await openTab();
    const changes = listenTo(db);
    const release = holdNextNotice();
    // The wait for a late notice must not run out on a slow machine.
    vi.useFakeTimers({ toFake: ['setTimeout'] });
    onTestFinished(() => void vi.useRealTimers());
    const bothHeard = gate();
    db.$subscribe(() => changes.length === 2 && bothHeard.open());
    await other.customers.update(1, { visits: 1 });
    await db.customers.update(1, { visits: 2 });
    release();
    await bothHeard.opened;
    expect(changes.map(({ after }) => after.visits)).toEqual([1, 2]);
    expect(await db.customers.get(1)).toMatchObject({ visits: 2 });
  });

  test('goes on after a notice that never comes, and reads catch up', async () => {
    const { db, openTab } = await openDesk();
    const other = await openTab();
    await db.orders.get(1);
    const changes = listenTo(db);
    holdNextNotice();
    await other.orders.update(1, { note: 'Unheard' });
    await db.customers.update(1, { visits: 2 });
    expect(await db.orders.get(1)).toMatchObject({ note: 'Unheard' });
    await expect.poll(() => [...changes]).toMatchObject([{ model: 'customers' }]);
  });
});
