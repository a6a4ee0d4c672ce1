import { codecs, defineModel, rest } from 'haversack';
import { describe, expect, test } from 'vitest';
import * as z from 'zod';
import { openTestCache } from '../support/caches.js';
import { notes, rounds, SETTLED } from './support/plain.js';
import { startServer } from './support/server.js';
import { shop } from './support/shop.js';

test('a create that is answered with its key as text settles, and so does what refers to it', async () => {
  const { server, db } = await shop();
  server.on('POST customers', (serve) => ({ status: 201, body: { ...serve().body, id: '2' } }));
  const { id } = await db.customers.create({ name: 'Bob' });
  await db.orders.update(1, { customerId: id });
  expect(await db.$sync.now()).toMatchObject(SETTLED);
  expect([await db.customers.pluck('id'), server.get('orders', 1).customerId]).toEqual([[1, 2], 2]);
});

test.each([
  [z.coerce.number().int(), String, Number],
  [z.coerce.string(), Number, String],
])('a coerced key names its record in every call, and in references (%#)', async (id, spell, decode) => {
  const server = await startServer();
  const models = {
    teams: defineModel({ schema: z.object({ id, name: z.string() }) }),
    people: defineModel({
      schema: z.object({ id, teamId: id }),
      relations: { team: { one: 'teams', field: 'teamId' } },
    }),
  };
  server.add('teams', { id: spell(1), name: 'a' });
  server.add('people', { id: spell(1), teamId: spell(1) });
  const db = await openTestCache({ models, remote: rest({ baseUrl: server.baseUrl }) });
  await db.$sync.now();
  expect(await db.people.include('team').all()).toMatchObject([{ id: decode(1), team: { name: 'a' } }]);
  await db.teams.update(decode(1), { name: 'b' });
  expect(await db.$sync.now()).toMatchObject(SETTLED);
  expect(await db.teams.refresh(decode(1))).toMatchObject({ name: 'b' });
  await db.teams.delete(decode(1));
  await db.people.delete(decode(1));
  expect(await db.$sync.now()).toMatchObject(SETTLED);
  expect(server.writes).toEqual(['PATCH teams/1', 'DELETE people/1', 'DELETE teams/1']);
});

test.each([
  ['1 and true', z.coerce.boolean(), 0, true, 1],
  ['"7" and 7', z.coerce.number(), '1', 7, '7'],
])('%s are one value, and no conflict', async (_, field, before, mine, theirs) => {
  const { server, db } = await notes({ field }, [{ field: before }]);
  await db.notes.update(1, { field: mine });
  server.edit('notes', 1, { field: theirs });
  expect(await db.$sync.now()).toMatchObject(SETTLED);
  expect(server.writes).toEqual([]);
});

test('a default that the server begins to spell out is no edit', async () => {
  const { server, db } = await notes({ state: z.string().default('open') }, [{}]);
  await db.notes.update(1, { state: 'done' });
  server.edit('notes', 1, { state: 'open' });
  expect(await db.$sync.now()).toMatchObject(SETTLED);
  expect(server.get('notes', 1).state).toBe('done');
});

describe('loose JSON', () => {
  test.each([
    ['null for a default', z.array(z.string()).default([]), null, []],
    ['null for a nested default', z.object({ n: z.int().default(3) }), { n: null }, { n: 3 }],
    ['null where it is allowed', z.int().nullable().default(3), null, null],
    ['null for an optional coercion', z.coerce.string().optional(), null, undefined],
    ["PHP's empty object", z.object({ a: z.string().optional() }), [], {}],
    ["PHP's empty record", z.record(z.string(), z.int()), [], {}],
  ])('%s is read, from a list and from ingest', async (_, field, json, value) => {
    const { db } = await notes({ field }, [{ field: json }]);
    await db.notes.ingest({ id: 2, field: json });
    expect((await db.notes.all()).map((note) => note.field)).toEqual([value, value]);
  });

  test('is edited like any other, but is not taken from the app', async () => {
    const fields = { meta: z.record(z.string(), z.int()), tags: z.array(z.string()).default([]) };
    const { server, db } = await notes(fields, [{ meta: [], tags: null }]);
    await expect(db.notes.update(1, { tags: null })).rejects.toMatchObject({ code: 'invalid' });
    await db.notes.update(1, (note) => {
      note.meta.a = 1;
      note.tags.push('b');
    });
    expect(await rounds(db, 2)).toMatchObject(SETTLED);
    expect(server.get('notes', 1)).toMatchObject({ meta: { a: 1 }, tags: ['b'] });
  });
});

describe('.catch()', () => {
  const lines = z.array(z.object({ qty: z.int() })).catch([]);

  test('does not turn an invalid edit or create into its fallback', async () => {
    const { db } = await notes({ qty: z.int().positive().catch(1) }, [{ qty: 40 }]);
    const refusal = { code: 'invalid', issues: [{ path: 'qty' }] };
    await expect(db.notes.update(1, { qty: -3 })).rejects.toMatchObject(refusal);
    await expect(db.notes.create({ qty: -3 })).rejects.toMatchObject(refusal);
  });

  test('does not let its fallback overwrite a list that it hides, while other fields can be edited', async () => {
    const hidden = [{ qty: 1 }, { qty: null }];
    const { server, db } = await notes({ lines, text: z.string() }, [{ lines: hidden, text: '' }], {
      update: 'put',
    });
    const adding = db.notes.update(1, (note) => void note.lines.push({ qty: 3 }));
    await expect(adding).rejects.toMatchObject({ code: 'invalid', issues: [{ path: 'lines' }] });
    await db.notes.update(1, { text: 'b' });
    await db.$sync.now();
    expect(server.get('notes', 1)).toMatchObject({ text: 'b', lines: hidden });
  });

  test('lets a null or an unknown single value be replaced', async () => {
    const { server, db } = await notes({ list: lines, kind: z.enum(['a', 'b']).catch('a') }, [
      { list: null, kind: 'z' },
    ]);
    await db.notes.update(1, { list: [{ qty: 3 }], kind: 'b' });
    await db.$sync.now();
    expect(server.get('notes', 1)).toMatchObject({ list: [{ qty: 3 }], kind: 'b' });
  });
});

describe('undeclared fields survive an edit', () => {
  const place = z.object({ city: z.string() });
  const [brest, lyon] = ['Brest', 'Lyon'].map((city) => ({ city, gate: '4711' }));
  test.each([
    ['a union', z.union([place, z.null()]), brest, (field) => field, lyon],
    ['an intersection', place.and(z.object({ zip: z.string().optional() })), brest, (field) => field, lyon],
    ['a tuple', z.tuple([z.int(), place]), [1, brest], (field) => field[1], [1, lyon]],
    ['a list in a union', z.union([z.array(place), z.string()]), [brest], (field) => field[0], [lyon]],
  ])('inside %s', async (_, field, before, placeIn, after) => {
    const { server, db } = await notes({ field }, [{ field: before }]);
    await db.notes.update(1, (note) => {
      placeIn(note.field).city = 'Lyon';
    });
    await db.$sync.now();
    expect(server.get('notes', 1).field).toEqual(after);
  });

  test('unless they would make a union read as another option', async () => {
    const field = z.union([
      z.object({ zip: z.string(), gate: z.string() }),
      place,
      z.object({ zip: z.string() }),
    ]);
    const { db } = await notes({ field }, [{ field: brest }]);
    expect((await db.notes.update(1, { field: { zip: '29200' } })).field).toEqual({ zip: '29200' });
  });
});

test('a decimal with `places` is saved and sent rounded, and one that is not edited keeps its digits', async () => {
  const money = codecs.decimal({ places: 2 });
  const { server, db } = await notes({ price: money, cost: money }, [{ price: '1.00', cost: '0.125' }]);
  expect(await db.notes.update(1, { price: 0.1 + 0.2 })).toMatchObject({ price: 0.3, cost: 0.125 });
  expect(await db.$sync.now()).toMatchObject(SETTLED);
  expect(server.get('notes', 1)).toMatchObject({ price: '0.30', cost: '0.125' });
});
