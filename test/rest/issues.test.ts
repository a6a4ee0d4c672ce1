import fc from 'fast-check';
import { expect, test } from 'vitest';
import { dialects } from '../../src/rest/index.js';
import { commonIssues } from '../../src/rest/issues.js';
import { api } from './harness.js';

const refuse = async (json, options) => (await api({ status: 422, json }, options)).create();
const pairs = ({ issues }) => issues.map(({ path, message }) => [path, message]);

test.each([
  [
    'an RFC 9457 fragment',
    { detail: 'x', errors: [{ pointer: '#/items/0/a%20b~1c~01', detail: 'm' }] },
    'items.0.a b/c~1',
  ],
  ['a plain pointer', { errors: [{ pointer: '/items/0/100%', detail: 'm' }] }, 'items.0.100%'],
  ['the root pointer', { errors: [{ pointer: '#', detail: 'm' }] }, ''],
  ['invalid-params', { 'invalid-params': [{ name: 'age', reason: 'm' }] }, 'age'],
  ['a map with brackets', { title: 'x', errors: { '$.items[0].quantity': ['m'] } }, 'items.0.quantity'],
  ['a dotted map', { message: 'x', errors: { 'items.0.quantity': ['m'] } }, 'items.0.quantity'],
  ['a list of fields', { errors: [{ field: 'items[1].id', message: 'm' }] }, 'items.1.id'],
  ["Zod's issues", { errors: [{ path: ['items', 1], message: 'm' }] }, 'items.1'],
  [
    "FastAPI's detail",
    { detail: [{ loc: ['body', 'items', 0, 'qty'], msg: 'm', type: 'value_error' }] },
    'items.0.qty',
  ],
  ["OData's error", { error: { code: '400', message: 'm', target: 'note' } }, 'note'],
  ["OData's details", { error: { message: 'x', details: [{ message: 'm', target: 'note' }] } }, 'note'],
  [
    "Strapi's error",
    {
      data: null,
      error: {
        name: 'Bad',
        message: 'x',
        details: { errors: [{ path: ['note'], message: 'm', name: 'Bad' }] },
      },
    },
    'note',
  ],
  ["Strapi's error without fields", { error: { name: 'Bad', message: 'm', details: {} } }, ''],
  ["Stripe's error", { error: { message: 'm', param: 'items[0][qty]' } }, 'items.0.qty'],
  ['a list of strings', { errors: ['m'] }, ''],
  ['a problem with no fields', { title: 'x', detail: 'm', errors: 7 }, ''],
])('issues are read from %s', async (_, body, path) => {
  expect(await refuse(body)).toEqual({
    kind: 'refused',
    status: 422,
    body,
    issues: [{ path, message: 'm' }],
  });
});

test.each([
  [
    'drf',
    { items: [{}, { quantity: ['m'] }], non_field_errors: ['n'] },
    [
      ['items.1.quantity', 'm'],
      ['', 'n'],
    ],
  ],
  [
    'drf',
    { items: { 1: { non_field_errors: ['m'] } }, detail: ['n'] },
    [
      ['items.1', 'm'],
      ['detail', 'n'],
    ],
  ],
  ['drf', { detail: 'm' }, [['', 'm']]],
  ['drf', ['m'], [['', 'm']]],
  [
    'rails',
    { 'items[0].quantity': ['m'], base: ['n'] },
    [
      ['items.0.quantity', 'm'],
      ['', 'n'],
    ],
  ],
  [
    'rails',
    { errors: { name: ['m', 'n'] } },
    [
      ['name', 'm'],
      ['name', 'n'],
    ],
  ],
  ['rails', { status: 400, error: 'm' }, [['', 'm']]],
  [
    'feathers',
    { data: [{ instancePath: '/items/0', params: { missingProperty: 'id' }, message: 'm' }] },
    [['items.0.id', 'm']],
  ],
  ['feathers', { message: 'm', errors: {} }, [['', 'm']]],
  ['postgrest', { message: 'm', details: 'Key (email)=(a) already exists.' }, [['email', 'm']]],
  [
    'postgrest',
    { message: 'null value in column "name"', details: null },
    [['name', 'null value in column "name"']],
  ],
  ['postgrest', { message: 'm', details: null }, [['', 'm']]],
])('%s: %j', async (name, body, expected) => {
  expect(pairs(await refuse(body, { dialect: dialects[name]() }))).toEqual(expected);
});

test("the app's `issues` is used, and a refusal survives its failure", async () => {
  const issues = (body) => body.faults.map(([path, message]) => ({ path, message }));
  expect(pairs(await refuse({ faults: [['a', 'm']] }, { issues }))).toEqual([['a', 'm']]);
  expect(pairs(await refuse({ message: 'n' }, { issues }))).toEqual([['', 'n']]);
});

test('a refusal is kept small enough to store', async () => {
  const page = await (await api({ status: 400, body: '<p>'.repeat(100_000) })).create();
  expect(page).toMatchObject({ kind: 'refused', body: '<p>'.repeat(1000).slice(0, 2000), issues: [] });
  expect((await refuse({ errors: Array(5000).fill('m') })).issues).toHaveLength(100);
  const deep = await (
    await api({ status: 400, body: `{"errors":{"a":${'['.repeat(40_000)}${']'.repeat(40_000)}}}` })
  ).create();
  expect(structuredClone(deep).kind).toBe('refused');
});

test('any JSON gives well-formed issues', () => {
  const entry = fc.dictionary(
    fc.constantFrom('pointer', 'path', 'field', 'detail', 'source'),
    fc.jsonValue(),
  );
  const body = fc.oneof(fc.jsonValue(), fc.record({ errors: fc.oneof(fc.jsonValue(), fc.array(entry)) }));
  const wellFormed = ({ path, message }) => typeof path === 'string' && typeof message === 'string';
  fc.assert(
    fc.property(body, (value) => commonIssues(value).every(wellFormed)),
    { seed: 9457, numRuns: 1000 },
  );
});

test("PostgREST's 401 refuses one write if a policy is its cause, and the credentials otherwise", async () => {
  const answer = async (code) =>
    (await api({ status: 401, json: { code, message: 'm' } }, { dialect: dialects.postgrest() })).create();
  expect(await answer('42501')).toMatchObject({ kind: 'refused', status: 401, issues: [{ message: 'm' }] });
  await expect(answer('PGRST301')).rejects.toMatchObject({ code: 'unauthorized' });
});
