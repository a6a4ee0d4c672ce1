import { codecs, defineModel } from 'haversack';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import * as z from 'zod';
import * as mini from 'zod/mini';
import { fingerprint, runsAppCode } from '../../src/model/schema/fingerprint.js';
import { openTestCache } from '../support/caches.js';
import { money } from './helpers.js';

const printOf = (field) => fingerprint(z.object({ id: z.int(), field }));
const dated = (out) => z.codec(z.string(), out, { decode: (text) => new Date(text), encode: String });

function expectAllDiffer(build) {
  const prints = build().map(printOf);
  expect(new Set(prints).size).toBe(prints.length);
  expect(build().map(printOf)).toEqual(prints);
}

test.each(
  Object.entries({
    'as it is': (codec) => codec,
    optional: (codec) => codec.optional(),
    nullish: (codec) => codec.nullish(),
    refined: (codec) => codec.refine(() => true).nullable(),
    'with a default': (codec) => codec.default(() => new Date()),
    'in a list': (codec) => z.array(codec),
    'in zod/mini': (codec) => mini.object({ at: mini.optional(codec) }),
  }),
)("a built-in codec's name and options are in the fingerprint, %s", (_, wrap) => {
  expectAllDiffer(() =>
    [
      codecs.epoch('s'),
      codecs.epoch('ms'),
      codecs.date(),
      codecs.date({ zone: 'UTC' }),
      codecs.date({ zone: 'Asia/Tokyo' }),
      dated(z.date()),
      codecs.decimal(),
      z.codec(z.string(), z.number(), { decode: Number, encode: String }),
      codecs.day(),
      z.string().refine(() => true),
    ].map(wrap),
  );
});

test.each(
  Object.entries({
    defaults: () =>
      [[], {}, ['a'], ['b'], { a: 1 }, { a: '1' }, { b: 1 }, { a: [null] }, null, -Infinity].map((value) =>
        z.any().default(value),
      ),
    'defaults from functions': () => [1, 2].map((n) => mini._default(mini.any(), () => ({ list: [n] }))),
    prefaults: () => ['a', 'b'].map((tag) => z.array(z.string()).prefault([tag])),
    'Date defaults': () => ['2020', '2021'].map((year) => codecs.date().default(new Date(year))),
    'Date bounds': () =>
      ['2020', '2021', '2021-12-31T23:59:59.999Z'].map((time) => dated(z.date().max(new Date(time)))),
    'number bounds': () => [1, Infinity, -Infinity].map((bound) => z.number().max(bound)),
    literals: () => [null, undefined, 1, '1'].map((value) => z.literal(value)),
    'record keys': () =>
      [z.string(), z.uuid(), z.enum(['a']), z.enum(['b'])].map((key) => z.record(key, z.int())),
    'template literals': () =>
      [
        ['a', z.int()],
        ['b', z.int()],
        ['a', z.string()],
        [z.int(), 'a'],
      ].map((parts) => z.templateLiteral(parts)),
    'schemas in checks': () =>
      [1, 2].map((least) => z.string().check(z.property('length', z.int().min(least)))),
    'a tuple or its rest': () => [z.tuple([z.int(), z.int()]), z.tuple([z.int()], z.int())],
    'uses of a shared schema': () => {
      const [a, b] = [codecs.epoch('s'), codecs.epoch('ms')];
      return [a, b].map((third) => z.object({ a, b, third }));
    },
    'targets of recursion': () =>
      [true, false].map((toOuter) => {
        const inner = z.object({ next: z.lazy(() => (toOuter ? outer : inner)).optional() });
        const outer = z.object({ inner });
        return outer;
      }),
  }),
)('%s change the fingerprint', (_, build) => expectAllDiffer(build));

describe('the fingerprint stays the same', () => {
  test('as the clock and chance move on', () => {
    vi.useFakeTimers({ toFake: ['Date'] });
    onTestFinished(() => vi.useRealTimers());
    const printAt = (time) => {
      vi.setSystemTime(time);
      const defaults = [
        Date.now,
        Math.random,
        new Date(),
        () => new Date(new Date().toDateString()),
        () => new Date().toISOString(),
        () => ({ by: 'me', at: [Date.now()] }),
      ];
      return printOf(
        z.tuple([dated(z.date().max(new Date())), ...defaults.map((made) => z.any().default(made))]),
      );
    };
    expect(printAt('2030-01-01T10:00:00.123Z')).toBe(printAt('2031-02-02T11:00:00.456Z'));
  });

  test('when functions and messages are rewritten', () => {
    const [first, second] = [
      z
        .string()
        .min(1, 'Needed')
        .refine((text) => text !== 'x'),
      z
        .string()
        .min(1)
        .refine((t) => !/^x$/.test(t), 'No x'),
    ];
    expect(printOf(first)).toBe(printOf(second));
  });

  test('once the schema has been used', () => {
    const schema = z.object({ tree: z.json(), kind: z.enum(['a']) }).extend({ at: codecs.date() });
    const before = fingerprint(schema);
    schema.parse({ tree: [{}], kind: 'a', at: '2020-01-01T00:00:00Z' });
    expect(fingerprint(schema)).toBe(before);
  });
});

test.each(
  Object.entries({
    'a codec': money,
    stringbool: z.stringbool(),
    catch: z.int().catch(0),
    overwrite: z.int().overwrite(Math.abs),
    trim: mini.string().check(mini.trim()),
    "a record's rewritten keys": z.record(z.string().toLowerCase(), z.int()),
    'a default from the clock': codecs.date().default(() => new Date()),
    'a default that looks like a time': codecs.day().default('2020-01-01'),
  }),
)("%s counts as the app's code, at any depth", (_, field) => {
  expect(runsAppCode(z.object({ list: z.array(z.lazy(() => z.optional(field))) }))).toBe(true);
});

test("plain schemas, refinements, constant defaults and built-in codecs are not the app's code", () => {
  const schema = z.object({
    plain: z.tuple([z.email(), z.json(), z.coerce.number(), z.custom(() => true)]),
    tags: z.array(z.string()).default([]),
    at: codecs.date().default(new Date(0)),
    others: z.tuple([
      codecs.epoch('s').refine(() => true),
      codecs.day().optional(),
      codecs.decimal().nullish(),
    ]),
  });
  expect(runsAppCode(schema.superRefine(() => {}))).toBe(false);
});

test.each([
  ['unit', codecs.epoch('ms'), codecs.epoch('s'), { at: 1_900_000_000 }],
  ['default', codecs.date().default(new Date(0)), codecs.date().default(new Date('2031')), {}],
])('stored records are indexed again when a %s is corrected', async (_, wrong, right, fields) => {
  const name = crypto.randomUUID();
  const open = (at) =>
    openTestCache({
      name,
      models: { visits: defineModel({ schema: z.object({ id: z.int(), at }), indexes: ['at'] }) },
    });
  const first = await open(wrong);
  await first.visits.ingest({ id: 1, ...fields });
  await first.$close();
  expect(await (await open(right)).visits.where({ at: { gt: new Date('2030') } }).pluck('id')).toEqual([1]);
});
