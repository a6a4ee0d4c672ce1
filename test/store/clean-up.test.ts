import { defineModel, rest } from 'haversack';
import { memoryRemote } from 'haversack/testing';
import { describe, expect, test } from 'vitest';
import * as z from 'zod';
import { openTestCache } from '../support/caches.js';
import { dumpDatabase } from './raw.js';

const models = {
  folders: defineModel({ schema: z.object({ id: z.string() }), keySource: 'client' }),
  notes: defineModel({
    schema: z.object({
      id: z.int(),
      text: z.string(),
      secret: z.string().optional(),
      folderId: z.string().optional(),
      replyTo: z.int().optional(),
    }),
    localFields: ['secret'],
    relations: { folder: { one: 'folders', field: 'folderId' }, thread: { one: 'notes', field: 'replyTo' } },
  }),
};

async function open(remote, name = crypto.randomUUID()) {
  const db = await openTestCache({ name, models, remote });
  /** The keys of all rows, and the keys that have an alias. */
  const leftovers = async () => {
    const { records, meta } = (await dumpDatabase(name)).stores;
    const aliases = meta.values.filter(({ id }) => id[0] === 'alias').map(({ id }) => id[2]);
    return { rows: records.values.map(({ id }) => id[1]), aliases };
  };
  const rounds = async (count) => {
    for (let round = 0; round < count; round++) await db.$sync.now();
  };
  return { db, name, leftovers, rounds };
}

/** A server with one note, whose list answers as `list` says. */
function serverOf(options, list = (notes) => Response.json(notes)) {
  const notes = [{ id: 1, text: 'Theirs' }];
  const fetch = async (request) => {
    const [, model, key] = new URL(request.url).pathname.split('/');
    if (!key) return list(model === 'notes' ? notes : [], request);
    if (request.method === 'DELETE') notes.pop();
    return notes[0] ? Response.json(notes[0]) : new Response(null, { status: 404 });
  };
  return {
    notes,
    remote: rest({ baseUrl: globalThis.location?.origin ?? 'http://notes.test', fetch, ...options }),
  };
}

describe('a tombstone', () => {
  const unchanged = (notes, { headers }) => {
    const etag = `"${notes.length}"`;
    return headers.get('if-none-match') === etag
      ? new Response(null, { status: 304 })
      : Response.json(notes, { headers: { etag } });
  };

  test.each([
    ['is listed', serverOf.bind(null, {})],
    ['has a list that answers 304', serverOf.bind(null, {}, unchanged)],
    ['is never listed', serverOf.bind(null, { pull: false })],
    [
      'is listed with its deleted records',
      serverOf.bind(null, { deletedWhen: (note) => note.gone }, (notes, { url }) =>
        Response.json(
          notes.length > 0 || url.endsWith('folders') ? notes : [{ id: 1, text: '', gone: true }],
        ),
      ),
    ],
  ])('of a model that %s outlasts one pull, and goes with the second', async (_, start) => {
    const { db, leftovers, rounds } = await open(start().remote);
    await db.notes.refresh(1);
    await db.notes.delete(1);
    await rounds(2);
    await db.notes.ingest({ id: 1, text: 'A late message' });
    expect(await db.notes.get(1)).toBeUndefined();
    await rounds(1);
    expect((await leftovers()).rows).toEqual([]);
    await db.notes.ingest({ id: 1, text: 'Restored' });
    expect(await db.notes.get(1)).toMatchObject({ text: 'Restored' });
  });

  test('stays for as long as a lagging list shows its record', async () => {
    const lagging = (_, { url }) => Response.json(url.endsWith('notes') ? [{ id: 1, text: 'Theirs' }] : []);
    const { db, rounds } = await open(serverOf({}, lagging).remote);
    await rounds(1);
    await db.notes.delete(1);
    const shown = [];
    db.$subscribe(({ after }) => after && shown.push(after));
    await rounds(5);
    expect(shown).toEqual([]);
  });
});

describe('an alias', () => {
  test('lasts as long as its record, and goes with its tombstone', async () => {
    const { db, leftovers, rounds } = await open(memoryRemote(models));
    const [kept, deleted] = [await db.notes.create({ text: 'a' }), await db.notes.create({ text: 'b' })];
    await rounds(1);
    await db.notes.delete(deleted.id);
    await rounds(3);
    expect(await leftovers()).toEqual({ rows: [1], aliases: [kept.id] });
    expect(await db.notes.get(kept.id)).toMatchObject({ id: 1 });
  });

  test('stays while a persisted draft holds the old key', async () => {
    const { db, leftovers, rounds } = await open(memoryRemote(models));
    const { id } = await db.notes.create({ text: 'a' });
    await rounds(1);
    const reply = await db.notes.draft({ text: 'b', replyTo: id }, { persist: 'reply' });
    await reply.checkpoint();
    await db.notes.delete(id);
    await rounds(3);
    expect((await leftovers()).aliases).toEqual([id]);
    await reply.discard();
    await rounds(1);
    expect(await leftovers()).toEqual({ rows: [], aliases: [] });
  });
});

test("a client's key that was given up is remembered until nothing refers to it", async () => {
  const { db, leftovers, rounds } = await open(memoryRemote(models));
  await db.folders.create({ id: 'brief' });
  await db.notes.create({ text: 'a', folderId: 'brief' });
  await db.folders.delete('brief');
  await rounds(3);
  const [problem] = await db.$sync.problems();
  expect(problem.kind).toBe('blocked');
  await problem.discard();
  await rounds(1);
  expect((await leftovers()).rows).toEqual([]);
});

describe('in a cache without a remote', () => {
  async function deletedOffline() {
    const { db, name } = await open(undefined);
    await db.notes.ingest({ id: 1, text: 'MARKED' });
    await db.notes.update(1, { text: 'MARKED again', secret: 'MARKED' });
    await db.notes.delete(1);
    return { db, name };
  }

  test("a deleted record's content is gone from the database and from backups", async () => {
    const { db, name } = await deletedOffline();
    expect(JSON.stringify(await dumpDatabase(name)) + (await db.$export())).not.toContain('MARKED');
    await db.notes.ingest({ text: 'MARKED', id: 1 });
    expect([await db.notes.count(), await db.$sync.problems()]).toEqual([0, []]);
    expect(JSON.stringify(await dumpDatabase(name))).not.toContain('MARKED');
  });

  test.each([
    ['is sent once there is a remote', 'MARKED', { pushed: 1, problems: 0 }, 0],
    ['is a conflict if the server has another version by then', 'Edited', { pushed: 0, problems: 1 }, 1],
  ])('its delete %s', async (_, text, result, left) => {
    const { name } = await deletedOffline();
    const remote = memoryRemote(models, { notes: [{ id: 1, text }] });
    expect(await (await open(remote, name)).db.$sync.now()).toMatchObject(result);
    expect(remote.notes.all()).toHaveLength(left);
  });
});
