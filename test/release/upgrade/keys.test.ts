import { describe, expect, test } from 'vitest';
import * as z from 'zod';
import { SETTLED } from '../../sync/support/plain.js';
import { release, startApp, today } from './app.js';

describe.each(['database', 'backup'])("keys that the release's %s holds in another spelling", (carrier) => {
  async function carriedOver(old, open) {
    const backup = await old.$export();
    await old.$close();
    if (carrier === 'database') return open({});
    const db = await open({ name: crypto.randomUUID() });
    await db.$import(backup);
    return db;
  }

  test('a create that was answered with "1" becomes one record, with its later edit and what refers to it', async () => {
    const { server, open } = await startApp();
    const old = await open(release);
    const { id } = await old.customers.create({ name: 'Ada' });
    await old.orders.create({ name: 'Hers', customerId: id });
    server.on('POST customers', async (serve) => {
      await old.customers.update(id, { name: 'Ada L.' });
      return { status: 201, body: { ...serve().body, id: '1' } };
    });
    const recover = server.answer('POST orders', { status: 503 }, Infinity);
    for (const _ of [1, 2]) await old.$sync.now().catch(() => {});
    expect((await old.$sync.problems()).map(({ key }) => key)).toContain('1');
    recover();

    const db = await carriedOver(old, (options) => open(today, options));
    await db.$sync.now();
    for (const problem of await db.$sync.problems()) if (problem.kind === 'uncertain') await problem.retry();
    expect(await db.$sync.now()).toMatchObject(SETTLED);
    expect(await db.customers.all()).toEqual([{ id: 1, name: 'Ada L.' }]);
    expect(await db.customers.get(id)).toMatchObject({ id: 1 });
    expect([server.all('customers'), server.all('orders')]).toMatchObject([
      [{ name: 'Ada L.' }],
      [{ customerId: 1 }],
    ]);
  });

  test('records under a coerced key are found by it', async () => {
    const { server, open } = await startApp({}, { resources: {} });
    const schema = z.object({ id: z.coerce.number().int() });
    const openWith = (library, options = {}) =>
      open(library, { models: { notes: library.defineModel({ schema }) }, ...options });
    server.add('notes', { id: '7' });
    const old = await openWith(release);
    await old.$sync.now();
    expect([await old.notes.count(), await old.notes.get(7)]).toEqual([1, undefined]);

    const db = await carriedOver(old, (options) => openWith(today, options));
    expect(await db.notes.get(7)).toEqual({ id: 7 });
    await db.notes.delete(7);
    expect(await db.$sync.now()).toMatchObject(SETTLED);
    expect([server.all('notes'), await db.notes.count()]).toEqual([[], 0]);
  });
});
