import { codecs, defineModel } from 'haversack';
import { expect, test } from 'vitest';
import * as z from 'zod';
import { openTestCache } from '../support/caches.js';
import { thrownBy } from './helpers.js';

const schema = z.object({
  id: z.int(),
  ownerId: z.int(),
  at: codecs.date(),
  note: z.string().optional(),
  lines: z.array(z.object({ sku: z.string() })),
});
const holding = (field) => ({ schema: z.object({ id: z.int(), deep: z.array(z.object({ field })) }) });
const variants = (a, b) =>
  z.discriminatedUnion('kind', [
    z.object({ kind: z.literal('a'), ...a }),
    z.object({ kind: z.literal('b'), ...b }),
  ]);
const relation = (owner) => ({ schema, relations: { owner } });

test.each([
  ['no options', undefined, /must be a Zod 4 object/],
  ['a bare schema', schema, /must be a Zod 4 object/],
  ['a schema that is no object', { schema: z.string() }, /must be a Zod 4 object/],
  ['a union without a tag', { schema: z.union([schema, schema]) }, /discriminated union/],
  ['a transform', holding(z.string().transform(Number)), /"deep.field" has a one-way transform.*z\.codec/],
  ['a preprocess', holding(z.preprocess(String, z.string())), /"deep.field" has a one-way transform/],
  ['a bare date', holding(z.date().nullable()), /"deep.field" is a date.*codecs\.date/],
  ['a bare bigint', holding(z.bigint()), /"deep.field" is a bigint/],
  ['a misspelt option', { schema, index: [] }, /no option "index"/],
  ['a missing key', { schema, key: 'code' }, /no key field "code"/],
  ['a key that one variant lacks', { schema: variants({ id: z.int() }, {}) }, /every variant/],
  ['keys of two types', { schema: variants({ id: z.int() }, { id: z.string() }) }, /string or integer/],
  ['a key with a codec', { schema, key: 'at' }, /plain string or integer/],
  ['a list as the key', { schema: z.object({ id: z.array(z.int()) }) }, /plain string or integer/],
  ['an unknown keySource', { schema, keySource: 'app' }, /not "app"/],
  ['indexes that are no list', { schema, indexes: 'at' }, /indexes must be a list/],
  ['an index on no path', { schema, indexes: [['at', 'lines.qty']] }, /"lines.qty", which is not a path/],
  ['an index inside a date', { schema, indexes: ['at.year'] }, /"at.year"/],
  ['an empty index', { schema, indexes: [[]] }, /at least one path/],
  ['listKeys on no list', { schema, listKeys: { note: 'sku' } }, /"note", which is not a list/],
  ['listKeys with no such field', { schema, listKeys: { lines: 'id' } }, /"lines.id"/],
  ['a nested server field', { schema, serverFields: ['lines.sku'] }, /top-level fields/],
  ['a required local field', { schema, localFields: ['at'] }, /needs a default/],
  [
    'a local field that one variant requires',
    {
      schema: variants({ id: z.int(), seen: z.boolean().optional() }, { id: z.int(), seen: z.boolean() }),
      localFields: ['seen'],
    },
    /needs a default/,
  ],
  ['a local server field', { schema, localFields: ['note'], serverFields: ['note'] }, /cannot be local/],
  ['a computed field under a taken name', { schema, computed: { at: () => 1 } }, /"at" cannot name/],
  ['a computed value', { schema, computed: { size: 1 } }, /computed.size must be a function/],
  ['a relation of no known form', relation({ one: 'users' }), /must be \{ one, field \}/],
  ['a relation by no path', relation({ one: 'users', field: 'userId' }), /"userId"/],
  ['to-one through a list', relation({ one: 'users', field: 'lines.sku' }), /must be `many`/],
  ['to-many by one key', relation({ many: 'users', field: 'ownerId' }), /must be `one`/],
  ['a relation by a date', relation({ one: 'users', field: 'at' }), /plain strings or integers/],
  ['version 0', { schema, version: 0 }, /whole number from 1/],
  ['a migration past the version', { schema, migrations: { 2: (dto) => dto } }, /would never run/],
  ['a migration that is no function', { schema, version: 2, migrations: { 2: {} } }, /migrations.2 must be/],
])('defineModel refuses %s, and says why', (_, options, message) => {
  expect(thrownBy(() => defineModel(options))).toMatchObject({
    code: 'config',
    message: expect.stringMatching(message),
  });
});

const users = defineModel({ schema: z.object({ id: z.string(), rowId: z.int() }) });

test.each([
  ['a model that is not there', { one: 'people', field: 'ownerId' }, /"people", which is not in/],
  ['keys of another type', { one: 'users', field: 'ownerId' }, /hold string keys/],
  ['an inverse that is not declared', { many: 'users', inverse: 'rowId' }, /users declares no such relation/],
])('openCache refuses a relation to %s', async (_, owner, message) => {
  await expect(
    openTestCache({ models: { rows: defineModel(relation(owner)), users } }),
  ).rejects.toMatchObject({
    code: 'config',
    message: expect.stringMatching(message),
  });
});

test('an async refinement is refused as a fault of the model, not of the record', () => {
  const Model = defineModel({ schema: z.object({ id: z.int().refine(async () => true) }) });
  expect(thrownBy(() => Model.decode({ id: 1 }))).toMatchObject({ code: 'config' });
});
