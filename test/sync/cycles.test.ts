import { defineModel, rest } from 'haversack';
import { describe, expect, test } from 'vitest';
import * as z from 'zod';
import { openTestCache } from '../support/caches.js';
import { startServer } from './support/server.js';
import { range, soleProblem } from './support/shop.js';

/** People and homes that refer to each other. `homeId` is the schema of a person's reference. */
async function town(homeId, { keySource = 'server', api = {} } = {}) {
  const server = await startServer(api);
  const relation = homeId.def.type === 'array' ? 'many' : 'one';
  const models = {
    people: defineModel({
      schema: z.object({ id: z.int(), homeId, friendId: z.int().nullable().default(null) }),
      keySource,
      relations: {
        home: { [relation]: 'homes', field: 'homeId' },
        friend: { one: 'people', field: 'friendId' },
      },
    }),
    homes: defineModel({
      schema: z.object({ id: z.int(), personId: z.int() }),
      keySource,
      relations: { person: { one: 'people', field: 'personId' } },
    }),
  };
  server.add('people', { id: 10, homeId: relation === 'many' ? [] : 20 });
  server.add('homes', { id: 20, personId: 10 });
  const db = await openTestCache({ models, remote: rest({ baseUrl: server.baseUrl }) });
  await db.$sync.now();
  server.forgetRequests();
  const sent = () => server.seen(/^P/).map(({ line, body }) => [line, body]);
  return { server, db, sent };
}

/** A new person and a new home that refer to each other, and neither of which has another version to send first. */
async function mutual(db, refer = (key) => key) {
  const draft = await db.people.draft();
  const home = await db.homes.create({ personId: draft.key });
  draft.value.homeId = refer(home.id);
  return { home, person: await draft.save() };
}

describe('guarantee 8: a cycle of new records', () => {
  test('that was saved step by step is sent step by step', async () => {
    const { db, sent } = await town(z.int().nullable());
    const person = await db.people.create({ homeId: null });
    await db.people.update(person.id, { homeId: (await db.homes.create({ personId: person.id })).id });
    expect(await db.$sync.now()).toMatchObject({ pushed: 3, pending: 0, problems: 0 });
    expect(sent()).toEqual([
      ['POST people', { homeId: null, friendId: null }],
      ['POST homes', { personId: 11 }],
      ['PATCH people/11', { homeId: 21 }],
    ]);
  });

  test.each([
    ['nullable', z.int().nullable(), (key) => key, { homeId: null }, 21],
    ['optional', z.int().optional(), (key) => key, {}, 21],
    ['listed', z.array(z.int()), (key) => [20, key], { homeId: [20] }, [20, 21]],
  ])(
    'is sent without a %s reference, which an update then adds',
    async (_, homeId, refer, created, updated) => {
      for (const emptyReplies of [false, true]) {
        const { db, sent } = await town(homeId, { api: { emptyReplies } });
        const { person } = await mutual(db, refer);
        expect(await db.$sync.now()).toMatchObject({ pushed: 3, pending: 0, problems: 0 });
        expect(sent()).toEqual([
          ['POST people', { ...created, friendId: null }],
          ['POST homes', { personId: 11 }],
          ['PATCH people/11', { homeId: updated }],
        ]);
        expect(await db.people.get(person.id)).toMatchObject({ id: 11, homeId: updated });
      }
    },
  );

  test("is broken under a client's keys too", async () => {
    const { server, db } = await town(z.int().nullable(), { keySource: 'client' });
    await db.people.create({ id: 1, homeId: 2 });
    await db.homes.create({ id: 2, personId: 1 });
    await db.$sync.now();
    expect(server.writes).toEqual(['POST people', 'POST homes', 'PATCH people/1']);
    expect(server.get('people', 1).homeId).toBe(2);
  });

  test('may be one record that refers to itself', async () => {
    const { server, db } = await town(z.int().nullable());
    const { id } = await db.people.create({ homeId: null });
    await db.people.update(id, { friendId: id });
    expect(await db.$sync.now()).toMatchObject({ pushed: 2, pending: 0 });
    expect(server.get('people', 11).friendId).toBe(11);
  });

  test.each(['POST people', 'POST homes', 'PATCH people/11'])('outlasts a lost reply to %s', async (line) => {
    const { server, db } = await town(z.int().nullable());
    await mutual(db);
    server.loseReply(line);
    for (const _ of range(1, 2)) await db.$sync.now().catch(() => {});
    expect(db.$sync.status).toMatchObject({ pending: 0, problems: 0 });
    expect([server.all('people')[1].homeId, server.writes.length]).toEqual([21, 3]);
  });

  test('is rejected, after one request, if the server needs the reference that was left out', async () => {
    const { server, db } = await town(z.int().nullable());
    const { person } = await mutual(db);
    server.answer('POST people', { status: 422 }, Infinity);
    for (const _ of range(1, 2)) await db.$sync.now();
    expect(await soleProblem(db, 'rejected')).toMatchObject({ key: person.id });
    expect(server.writes).toEqual(['POST people']);
  });

  test('through required references alone is blocked until a save breaks it', async () => {
    const { server, db } = await town(z.int());
    const { person } = await mutual(db);
    await db.$sync.now();
    expect(await db.$sync.problems()).toMatchObject([
      { kind: 'blocked', paths: ['personId'] },
      { kind: 'blocked', paths: ['homeId'] },
    ]);
    expect(server.writes).toEqual([]);

    await db.people.update(person.id, { homeId: 20 });
    expect(await db.$sync.now()).toMatchObject({ pushed: 2, pending: 0, problems: 0 });
    expect(server.get('homes', 21).personId).toBe(11);
  });
});
