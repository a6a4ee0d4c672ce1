import { codecs, defineModel } from 'haversack';
import { spatialIndex } from 'haversack/spatial';
import { memoryRemote } from 'haversack/testing';
import { describe, expect, test } from 'vitest';
import { reactive } from 'vue';
import * as z from 'zod';
import { captured } from '../../src/model/codecs/capture.js';
import { specOf } from '../../src/model/define-model.js';
import { Money, money } from '../model/helpers.js';
import { openTestCache } from '../support/caches.js';

const listMap = z.codec(z.record(z.string(), z.array(z.int())), z.map(z.string(), z.array(z.int())), {
  decode: (record) => new Map(Object.entries(record)),
  encode: (map) => Object.fromEntries(map),
});
const fields = z.object({
  extra: z.any(),
  at: codecs.date(),
  sizes: listMap,
  tags: z.record(z.string(), z.unknown()),
});
const notes = defineModel({ schema: fields.extend({ id: z.int() }) });
const input = () => ({
  extra: { list: [1] },
  at: new Date(0),
  sizes: new Map([['a', [1]]]),
  tags: { a: [1] },
});

/** Throws if the library has frozen any part. */
function spoil({ extra, at, sizes, tags }) {
  for (const list of [extra.list, sizes.get('a'), tags.a]) list.push(2);
  at.setTime(5000);
}

describe.each([
  ['an object', (value) => value],
  ["Vue's proxy", reactive],
])('changing %s after the call does not change what is stored', (_, wrap) => {
  test.each(
    Object.entries({
      create: (db, given) => db.notes.create(given),
      update: (db, given) => db.notes.update(1, given),
      duplicate: (db, given) => db.notes.duplicate(1, given),
      draft: async (db, given) => (await db.notes.draft(given)).save(),
      $settings: async (db, given) => {
        await db.$settings.set('note', given);
        return db.$settings.get('note');
      },
    }),
  )('by %s', async (_, write) => {
    const db = await openTestCache({ models: { notes }, settings: z.object({ note: fields.optional() }) });
    await db.notes.ingest({ id: 1, extra: null, at: '2020-01-01T00:00:00Z', sizes: {}, tags: {} });
    const given = wrap(input());
    const written = write(db, given);
    spoil(given);
    const { extra, at, sizes, tags } = await written;
    spoil(given);
    expect({ extra, at: new Date(at), sizes: new Map(sizes), tags }).toEqual(input());
  });
});

test('instances are captured through their schema', () => {
  class Line {
    price = new Money(5);
  }
  const schema = z.object({ id: z.int(), lines: z.array(z.object({ price: money })) });
  const given = [new Line()];
  const [kept] = captured(given, specOf(defineModel({ schema }), 'orders').root.declarations('lines'));
  given[0].price.add(1);
  expect(kept.price.valueOf()).toBe(5);
});

describe('a query', () => {
  const events = defineModel({
    schema: z.object({ id: z.int(), at: codecs.epoch('s'), price: money }),
    computed: { negated: ({ id }) => -id },
  });
  async function openEvents() {
    const db = await openTestCache({ models: { events } });
    await db.events.ingest([1, 2, 3].map((id) => ({ id, at: id + 0.5, price: id })));
    return db;
  }

  test("keeps its filter's lists and Dates as they were", async () => {
    const db = await openEvents();
    const filter = { id: { in: [1, 2] }, $or: [{ at: { gt: new Date(2000) } }] };
    const query = db.events.where(filter);
    filter.id.in.push(3);
    filter.$or[0].at.gt.setTime(0);
    expect(await query.pluck('id')).toEqual([2]);
  });

  test.each([
    ['id', [3]],
    ['at', [3]],
    ['price', [3]],
    ['negated', [1]],
  ])('by %s starts after an entity as it was', async (path, ids) => {
    const db = await openEvents();
    const { value } = await db.events.edit(2);
    value.at = new Date(2500);
    const query = db.events.after(value).orderBy(path);
    value.id = 0;
    value.at.setTime(0);
    value.price.add(-2);
    expect(await query.pluck('id')).toEqual(ids);
  });

  test('by place keeps its bounds as they were', async () => {
    const index = await spatialIndex((await openEvents()).events, { lng: 'id', lat: 'id' });
    const bounds = { west: 0, south: 0, east: 1, north: 9 };
    const shown = new Promise((resolve) => index.subscribe(bounds, resolve));
    bounds.east = 9;
    expect(await shown).toHaveLength(1);
    index.close();
  });
});

test('a model keeps its options as they were', () => {
  const build = () => ({
    listKeys: { lines: 'sku' },
    relations: { parent: { one: 'orders', field: 'parentId' } },
    localFields: ['pinned'],
    version: 2,
    migrations: { 2: Object },
  });
  const lines = z.array(z.object({ sku: z.string() }));
  const schema = z.object({ id: z.int(), parentId: z.int(), pinned: z.boolean().optional(), lines });
  const options = build();
  const { layout, root } = specOf(defineModel({ schema, ...options }), 'orders');
  options.listKeys.lines = 'other';
  options.relations.parent.one = 'other';
  options.localFields.pop();
  options.migrations[2] = String;
  expect({
    ...layout,
    listKeys: { lines: root.field('lines').listKey },
    relations: Object.fromEntries(layout.relations),
  }).toMatchObject(build());
});

test("decoding freezes neither the app's JSON nor what its codecs share", () => {
  const [never, euro, admin, extra] = [new Date(0), { code: 'EUR' }, { name: 'admin' }, { a: 1 }];
  class Price {
    currency = euro;
    own = [1];
  }
  const decode = (field, json) =>
    defineModel({ schema: z.object({ id: z.int(), field }) }).decode({ id: 1, field: json }).field;
  const coded = (out, make) => decode(z.codec(z.int(), out, { decode: make, encode: () => 1 }), 1);
  const price = coded(z.instanceof(Price), () => new Price());
  const made = [
    price,
    price.own,
    coded(z.date(), () => never),
    coded(z.set(z.any()), () => new Set([admin])),
    decode(z.unknown().readonly(), extra),
  ];
  expect(made.filter((value) => !Object.isFrozen(value))).toEqual([]);
  expect([never, euro, admin, extra].filter(Object.isFrozen)).toEqual([]);
});

test("a memory remote keeps a refusal's issues as they were", async () => {
  const remote = memoryRemote({ notes });
  const db = await openTestCache({ models: { notes }, remote });
  const issues = reactive([{ path: 'at', message: 'Too early' }]);
  remote.notes.rejectNext({ issues });
  issues[0].message = 'Changed';
  await db.notes.create(input());
  await db.$sync.now();
  expect(await db.$sync.problems()).toMatchObject([{ issues: [{ message: 'Too early' }] }]);
});
