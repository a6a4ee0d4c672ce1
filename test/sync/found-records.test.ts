import { describe, expect, test } from 'vitest';
import { labels } from './support/labels.js';
import { during, range, soleProblem } from './support/shop.js';

describe('a create that the server answers with a record we hold', () => {
  const setUp = () => labels(['urgent'], { findOrCreate: true });
  async function expectOneLabel({ server, db }, colour) {
    expect(await db.$sync.now()).toMatchObject({ pending: 0, problems: 0 });
    const labels = [{ id: 1, name: 'urgent', colour }];
    expect([server.all('labels'), await db.labels.all()]).toMatchObject([labels, labels]);
  }

  test('leaves one row, which its first key leads to, and keeps a later edit of the held record', async () => {
    const scene = await setUp();
    const { id } = await scene.db.labels.create({ name: 'urgent', colour: 'blue' });
    await scene.db.labels.update(1, { colour: 'red' });
    await expectOneLabel(scene, 'red');
    expect(await scene.db.labels.get(id)).toMatchObject({ id: 1 });
  });

  test('sends what the user chose for it, if that came later', async () => {
    const scene = await setUp();
    await scene.db.labels.update(1, { colour: 'red' });
    await scene.db.labels.create({ name: 'urgent', colour: 'blue' });
    await expectOneLabel(scene, 'blue');
  });

  test('does not put a default over what the server has', async () => {
    const scene = await setUp();
    scene.server.edit('labels', 1, { colour: 'red' });
    await scene.db.labels.create({ name: 'urgent' });
    await expectOneLabel(scene, 'red');
  });

  test('calls off an earlier delete that the server has refused', async () => {
    const scene = await setUp();
    scene.server.answer('DELETE labels/1', { status: 403 });
    await scene.db.labels.delete(1);
    await scene.db.labels.create({ name: 'urgent' });
    await expectOneLabel(scene, 'grey');
  });

  test('gives way to a later delete', async () => {
    const { db, stored } = await setUp();
    await db.labels.create({ name: 'urgent' });
    await db.labels.delete(1);
    expect(await db.$sync.now()).toMatchObject({ pending: 0, problems: 0 });
    expect([stored(), await db.labels.count()]).toEqual([[], 0]);
  });

  test('is not lost in a record whose earlier rename was refused, and replaced by a later one', async () => {
    const { server, db, stored } = await labels(['urgent', 'spare'], { findOrCreate: true });
    server.answer('PATCH labels/1', { status: 422 });
    await db.labels.update(1, { name: 'old' });
    await db.labels.create({ name: 'urgent' });
    await db.labels.delete(2);
    await db.labels.update(1, { name: 'older' });
    for (const _ of range(1, 2)) await db.$sync.now();
    expect([db.$sync.status.pending, stored()]).toEqual([0, ['older', 'urgent']]);
  });

  test('never undoes the earlier rename that was to free its name', async () => {
    const { server, db, stored } = await setUp();
    server.answer('PATCH labels/1', { status: 403 });
    await db.labels.update(1, { name: 'old' });
    await db.labels.create({ name: 'urgent', colour: 'blue' });
    for (const _ of range(1, 2)) await db.$sync.now();
    expect(db.$sync.status.error.message).toMatch(/answered a new record with labels 1/);
    await (await soleProblem(db, 'rejected')).retry();
    expect(await db.$sync.now()).toMatchObject({ pending: 0, problems: 0 });
    expect(stored()).toEqual(['old', 'urgent']);
  });
});

describe('a found record is not taken for a reused key', () => {
  const SETTLED = { pending: 0, problems: 0 };

  test('if somebody has edited it since our pull', async () => {
    const { server, db } = await labels(['urgent'], { findOrCreate: true });
    server.edit('labels', 1, { colour: 'red' });
    await db.labels.create({ name: 'urgent', colour: 'blue' });
    await db.$sync.now({ pull: false });
    expect([await db.$sync.now(), server.get('labels', 1)]).toMatchObject([SETTLED, { colour: 'blue' }]);
  });

  test('if the reply holds only its key', async () => {
    const { server, db, stored } = await labels(['urgent'], { findOrCreate: true, api: {} });
    server.on('POST labels', () => ({ status: 200, body: { id: 1 } }));
    await db.labels.create({ name: 'urgent', colour: 'blue' });
    await db.labels.delete(1);
    expect([await db.$sync.now(), stored()]).toMatchObject([SETTLED, []]);
  });

  test('so that an edit of it is not called deleted on the server', async () => {
    const { server, db } = await labels(['urgent'], { findOrCreate: true });
    server.edit('labels', 1, { colour: 'red' });
    await db.labels.create({ name: 'urgent', colour: 'blue' });
    await db.labels.update(1, { name: 'pressing' });
    await db.$sync.now({ pull: false });
    expect([(await db.$sync.problems()).map(({ message }) => message), await db.labels.count()]).toEqual([
      [],
      1,
    ]);
  });

  test('if a write of ours in doubt has changed it, however often the next one fails', async () => {
    const { server, db, stored } = await labels(['a'], { findOrCreate: true });
    await db.labels.update(1, { name: 'b' });
    server.loseReply('PATCH labels/1');
    await db.$sync.now().catch(() => {});
    await db.labels.update(1, { name: 'c' });
    await db.labels.create({ name: 'b', colour: 'blue' });
    server.answer('GET labels/1', { status: 500 }, 4);
    for (const _ of range(1, 4)) await db.$sync.now({ pull: false });
    expect(server.seen('POST labels')).not.toEqual([]);
    expect([await db.$sync.now(), stored()]).toMatchObject([SETTLED, ['c', 'b']]);
  });
});

test('a new record whose name is corrected on its way does not rename the record that was found', async () => {
  const { server, db, stored } = await labels(['Ann'], { findOrCreate: true });
  const { id } = await db.labels.create({ name: 'Ann' });
  await during(db, server.holdReply('POST labels'), () => db.labels.update(id, { name: 'Anna' }));
  expect([stored(), await db.labels.pluck('name')]).toEqual(Array(2).fill(['Ann', 'Anna']));
});
