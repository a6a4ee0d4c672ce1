import fc from 'fast-check';
import { codecs, defineModel, detach } from 'haversack';
import { expect, test } from 'vitest';
import * as z from 'zod';
import * as mini from 'zod/mini';
import { bigint, countMap, Money, money, textSet, thrownBy } from './helpers.js';

const pathsOf = (work) => thrownBy(work)?.issues.map(({ path }) => path);
const modelOf = (fields, options) =>
  defineModel({ schema: z.object({ id: z.int(), ...fields }), ...options });

const node = z.object({
  at: codecs.epoch('ms'),
  get children() {
    return z.array(node);
  },
});

const Everything = modelOf({
  text: z.string(),
  at: codecs.date().nullish(),
  price: codecs.decimal(),
  big: bigint,
  fee: money,
  tags: textSet,
  counts: countMap,
  byName: z.record(z.string(), codecs.date()),
  pair: z.tuple([z.string(), codecs.date()]),
  either: z.union([z.boolean(), codecs.date()]),
  payment: z.discriminatedUnion('kind', [
    z.object({ kind: z.literal('card'), value: codecs.decimal() }),
    z.object({ kind: z.literal('due'), value: codecs.date() }),
  ]),
  tree: node,
  free: z.json(),
});

const date = fc.date({ min: new Date('1900-01-01'), max: new Date('2200-01-01'), noInvalidDate: true });
const amount = fc.integer().map((cents) => cents / 100);
const name = fc.oneof(fc.stringMatching(/^[a-c]{0,3}$/), fc.constantFrom('constructor', 'a.b'));
const plain = { noNullPrototype: true };
const { tree } = fc.letrec((tie) => ({
  tree: fc.record(
    {
      at: date,
      children: fc.oneof({ maxDepth: 3 }, fc.constant([]), fc.array(tie('tree'), { maxLength: 2 })),
    },
    plain,
  ),
}));
const entities = fc.record(
  {
    id: fc.integer(),
    text: fc.string({ unit: 'binary' }),
    at: fc.option(date),
    price: amount,
    big: fc.bigInt(),
    fee: fc.integer().map((cents) => new Money(cents)),
    tags: fc.array(name).map((list) => new Set(list)),
    counts: fc.array(fc.tuple(name, fc.integer())).map((pairs) => new Map(pairs)),
    byName: fc.dictionary(name, date, plain),
    pair: fc.tuple(name, date),
    either: fc.oneof(fc.boolean(), date),
    payment: fc.oneof(
      amount.map((value) => ({ kind: 'card', value })),
      date.map((value) => ({ kind: 'due', value })),
    ),
    tree,
    free: fc.json({ maxDepth: 3 }).map(JSON.parse),
  },
  plain,
);

test('any entity survives encoding, JSON text and decoding, and so does its copy', () => {
  fc.assert(
    fc.property(entities, (entity) => {
      const json = Everything.encode(entity);
      const decoded = Everything.decode(JSON.parse(JSON.stringify(json)));
      expect(decoded).toEqual(entity);
      expect(+decoded.fee).toBe(+entity.fee);
      expect(Everything.encode(detach(decoded))).toEqual(json);
      expect(Everything.diff(entity, decoded)).toEqual([]);
    }),
    { seed: 1, numRuns: 200 },
  );
});

test.each([
  ['a tuple', z.tuple([z.string(), money]), ['a', 5], (held) => held[1]],
  ['a union', z.union([z.string(), z.object({ fee: money })]), { fee: 5 }, (held) => held.fee],
  [
    'an intersection',
    z.intersection(z.object({ a: z.int() }), z.object({ fee: money })),
    { a: 1, fee: 5 },
    (held) => held.fee,
  ],
  [
    'a record of lists',
    z.record(z.string(), z.array(money.nullable())),
    { a: [null, 5] },
    (held) => held.a[1],
  ],
])('an instance with private fields is decoded and copied inside %s', (_, held, json, pick) => {
  const entity = modelOf({ held }).decode({ id: 1, held: json });
  const copy = detach(entity);
  pick(copy.held).add(1);
  expect([+pick(entity.held), +pick(copy.held)]).toEqual([5, 6]);
});

test('an instance that the app made, or made invalid, is copied too, and a date keeps its milliseconds', () => {
  const Model = modelOf({ fee: money, at: codecs.epoch('s') });
  const copy = detach(Model.decode({ id: 1, fee: 5, at: 1.5 }));
  copy.fee.add(0.5);
  expect(detach([copy.fee, new Money(7), copy.at]).map(Number)).toEqual([5.5, 7, 1500]);
});

test('defaults fill in both ways, and no two entities share one', () => {
  const Model = modelOf({
    price: codecs.decimal().default(1.5),
    box: z.object({ list: z.array(z.int()) }).default({ list: [] }),
  });
  expect(Model.encode({ id: 1 })).toEqual({ id: 1, price: '1.5', box: { list: [] } });
  expect(Model.decode({ id: 1 }).box.list).not.toBe(Model.decode({ id: 2 }).box.list);
});

test('decoding neither freezes nor keeps any part of its input', () => {
  const json = { id: 1, free: { list: [1] } };
  const entity = modelOf({ free: z.unknown() }).decode(json);
  json.free.list.push(2);
  expect(entity.free).toEqual({ list: [1] });
});

test('every fault is named by its path, in both directions', () => {
  const Model = modelOf({ name: z.string(), lines: z.array(z.object({ at: codecs.date() })) });
  expect(pathsOf(() => Model.decode({ id: 1, lines: [{ at: 'soon' }] }))).toEqual(['name', 'lines.0.at']);
  expect(thrownBy(() => Model.encode({ id: 7, lines: [{ at: new Date(Number.NaN) }] }))).toMatchObject({
    code: 'invalid',
    key: 7,
    issues: [{ path: 'lines.0.at' }, { path: 'name' }],
  });
  for (const junk of [null, [], 'text']) {
    expect(pathsOf(() => Model.decode(junk))).toEqual(['']);
    expect(pathsOf(() => Model.encode(junk))).toEqual(['']);
  }
});

test('a codec that throws makes the record invalid at its path', () => {
  const Model = modelOf({ big: z.codec(z.string(), z.bigint(), { decode: BigInt, encode: String }) });
  expect(pathsOf(() => Model.decode({ id: 1, big: 'x' }))).toEqual(['big']);
});

test('what JSON cannot hold is refused, not dropped', () => {
  const Model = modelOf({ free: z.unknown() });
  for (const value of [Number.NaN, new Date(), 1n, () => {}, new Map()])
    expect(pathsOf(() => Model.encode({ id: 1, free: { value } }))).toEqual(['free.value']);
  const cycle = {};
  cycle.self = cycle;
  expect(thrownBy(() => Model.encode({ id: 1, free: cycle }))).toMatchObject({ code: 'limit' });
});

test('a key that could name no record is refused in both directions', () => {
  for (const [id, key] of [
    [z.string(), ''],
    [z.number(), 1.5],
  ]) {
    expect(pathsOf(() => modelOf({ id }).decode({ id: key }))).toEqual(['id']);
    expect(pathsOf(() => modelOf({ id }).encode({ id: key }))).toEqual(['id']);
  }
});

test('refinements of the whole record hold, also with server fields left out', () => {
  const schema = z
    .object({ id: z.int(), from: codecs.date(), to: codecs.date(), rev: z.int() })
    .refine(({ from, to }) => from <= to, { path: ['to'], error: 'Ends before it starts' });
  const Model = defineModel({ schema, serverFields: ['rev'] });
  expect(Model.encode({ id: 1, from: new Date(0), to: new Date(1) })).not.toHaveProperty('rev');
  expect(thrownBy(() => Model.encode({ id: 1, from: new Date(1), to: new Date(0) })).issues).toEqual([
    { path: 'to', message: 'Ends before it starts' },
  ]);
});

test('null in an optional field reads as missing, and in a required one is refused', () => {
  const Model = modelOf({ name: z.string(), at: codecs.date().optional() });
  expect(Model.decode({ id: 1, name: '', at: null })).toStrictEqual({ id: 1, name: '' });
  expect(pathsOf(() => Model.decode({ id: 1, name: null }))).toEqual(['name']);
});

test('computed fields are readable, and are not run to encode', () => {
  const Model = modelOf({ lines: z.array(z.int()) }, { computed: { size: (row) => row.lines.length } });
  const entity = Model.decode({ id: 1, lines: [4] });
  expect(entity.size).toBe(1);
  expect(Model.encode(entity)).toEqual({ id: 1, lines: [4] });
  const unfinished = Object.defineProperty(
    { id: 1 },
    'size',
    Object.getOwnPropertyDescriptor(entity, 'size'),
  );
  expect(pathsOf(() => Model.encode(unfinished))).toEqual(['lines']);
});

test.each([
  ['a record', z.record(z.string(), z.object({ admin: z.boolean() }))],
  ['a loose object', z.looseObject({})],
  ['an unknown value', z.unknown()],
  ['any JSON', z.json()],
])('__proto__ is an ordinary key in %s', (_, bag) => {
  const Model = modelOf({ bag });
  const text = '{"id":1,"bag":{"__proto__":{"admin":true}}}';
  const entity = Model.decode(JSON.parse(text));
  expect(entity.bag.admin).toBeUndefined();
  expect(JSON.stringify(Model.encode(detach(entity)))).toBe(text);
});

test('zod/mini schemas convert, with codecs and server fields', () => {
  const Model = defineModel({
    schema: mini.object({
      id: mini.int(),
      size: mini._default(mini.int().check(mini.gte(1)), 1),
      at: codecs.date(),
      rev: mini.int(),
    }),
    serverFields: ['rev'],
  });
  expect(Model.decode(Model.encode({ id: 1, at: new Date(5) }))).toEqual({ id: 1, size: 1, at: new Date(5) });
  expect(pathsOf(() => Model.encode({ id: 1, size: 0, at: new Date(5) }))).toEqual(['size']);
});

test('without a locale, as under zod/mini, complaints still say what is wrong', ({ onTestFinished }) => {
  const Model = modelOf({ size: z.int().min(1), kind: z.enum(['a', 'b']) });
  const { localeError } = z.config();
  z.config({ localeError: undefined });
  onTestFinished(() => void z.config({ localeError }));
  expect(thrownBy(() => Model.decode({ id: 1, size: 0 })).message).toContain(
    'size: Expected at least 1; kind: Expected one of: a, b',
  );
});
