// A model with every kind of value and index, random queries on it, and their meaning written out plainly.
import fc from 'fast-check';
import { codecs, defineModel } from 'haversack';
import * as z from 'zod';
import { bigint, Money, money } from '../model/helpers.js';

const schema = z.object({
  id: z.int(),
  name: z.string().nullish(),
  rank: z.int().nullish(),
  done: z.boolean().nullish(),
  at: codecs.date().nullish(),
  price: codecs.decimal().nullish(),
  big: bigint.nullish(),
  fee: money.nullish(),
  place: z.object({ city: z.string().nullish() }).optional(),
  tags: z.array(z.string()).optional(),
  lines: z.array(z.object({ size: z.int().nullish() })).optional(),
  free: z.unknown().optional(),
});

export const Unindexed = defineModel({ schema });
export const Indexed = defineModel({
  schema,
  indexes: [
    ...['name', 'rank', 'at', 'price', 'big', 'fee', 'tags', 'lines.size', 'free.size'],
    ['done', 'at'],
    ['place.city', 'rank', 'name'],
    ['tags', 'rank'],
    ['rank', 'lines.size'],
    ['price', 'id'],
  ],
});

const texts = ['', 'a', 'ab', 'a\uffff', 'a\uffffb', 'b', 'B', '10', '9', '😀'];
const numbers = [-2, 0, 1, 2, 10];
const VALUES = {
  id: [-1, 0, 1, 2, 5, 9, 20, 250],
  name: texts,
  rank: numbers,
  done: [true, false],
  at: [-1000, 0, 1, 1.7e12].map((time) => new Date(time)),
  price: [-1.5, 0, 9.5, 10, 100],
  big: [-(10n ** 20n), -10n, -9n, 0n, 9n, 10n, 2n ** 64n, 2n ** 64n + 1n],
  fee: numbers.map((cents) => new Money(cents)),
  'place.city': ['Brest', 'Lyon'],
  tags: texts.slice(0, 4),
  'lines.size': numbers,
  'free.size': numbers,
};
const SORTABLE = ['id', 'name', 'rank', 'done', 'at', 'price', 'big', 'fee', 'place.city'];

const some = (path) => fc.constantFrom(...VALUES[path]);
const orNull = (path) => fc.option(some(path), { freq: 4 });
const partial = (fields) => fc.record(fields, { requiredKeys: [], noNullPrototype: true });
const few = (element) => fc.array(element, { maxLength: 3 });

export const fields = partial({
  ...Object.fromEntries(SORTABLE.slice(1, -1).map((path) => [path, orNull(path)])),
  place: partial({ city: orNull('place.city') }),
  tags: few(some('tags')),
  lines: few(partial({ size: orNull('lines.size') })),
  free: partial({ size: fc.oneof(orNull('free.size'), few(some('free.size'))) }),
});

function condition(path) {
  const operators = { ne: orNull(path), in: few(orNull(path)), notIn: few(orNull(path)) };
  if (path !== 'done') for (const name of ['gt', 'gte', 'lt', 'lte']) operators[name] = some(path);
  if (typeof VALUES[path][0] === 'string') operators.startsWith = operators.contains = some(path);
  const operator = fc.oneof(
    ...Object.entries(operators).map(([name, value]) => fc.tuple(fc.constant(name), value)),
  );
  const several = fc.array(operator, { minLength: 1, maxLength: 2 }).map(Object.fromEntries);
  return fc.tuple(fc.constant(path), fc.oneof(orNull(path), several));
}

const conjunction = fc
  .array(fc.oneof(...Object.keys(VALUES).map(condition)), { maxLength: 2 })
  .map(Object.fromEntries);
const alternatives = fc.tuple(conjunction, few(conjunction)).map(([rest, $or]) => ({ ...rest, $or }));
// Random paths seldom line up with a compound index, so some filters are made to.
const compound = fc
  .oneof(
    ...[
      ['done', 'at'],
      ['place.city', 'rank'],
      ['tags', 'rank'],
      ['rank', 'lines.size'],
    ].map((paths) => fc.tuple(...paths.map(condition))),
  )
  .map(Object.fromEntries);

export const queries = fc.record({
  filters: fc.array(fc.oneof(conjunction, conjunction, compound, alternatives), { maxLength: 2 }),
  order: fc.uniqueArray(fc.tuple(fc.constantFrom(...SORTABLE), fc.constantFrom('asc', 'desc')), {
    maxLength: 2,
    selector: ([path]) => path,
  }),
  offset: fc.constantFrom(0, 0, 0, 1, 3),
  limit: fc.constantFrom(Infinity, 0, 1, 2, 5),
  after: fc.option(
    fc.tuple(fields, some('id')).map(([rest, id]) => ({ ...rest, id })),
    { freq: 2 },
  ),
});

export function build(collection, { filters, order, offset, limit, after }) {
  let query = collection.offset(offset).limit(limit);
  for (const filter of filters) query = query.where(filter);
  for (const [path, direction] of order) query = query.orderBy(path, direction);
  return after ? query.after(after) : query;
}

const primitive = (value) => value?.valueOf() ?? null;

function valuesOf(row, path) {
  const values = path
    .split('.')
    .reduce((found, step) => found.flatMap((value) => value?.[step] ?? null), [row]);
  return values.length > 0 ? values.map(primitive) : [null];
}

const OPERATORS = {
  ne: (value, other) => value !== primitive(other),
  in: (value, list) => list.map(primitive).includes(value),
  notIn: (value, list) => !list.map(primitive).includes(value),
  gt: (value, bound) => value !== null && value > bound,
  gte: (value, bound) => value !== null && value >= bound,
  lt: (value, bound) => value !== null && value < bound,
  lte: (value, bound) => value !== null && value <= bound,
  startsWith: (value, start) => !!value?.startsWith(start),
  contains: (value, part, path) => (path === 'tags' ? value === part : !!value?.includes(part)),
};

function passes(row, filter) {
  return Object.entries(filter).every(([path, wanted]) => {
    if (path === '$or') return wanted.some((branch) => passes(row, branch));
    const operators = Object.entries(wanted?.constructor === Object ? wanted : { in: [wanted] });
    return valuesOf(row, path).some((value) =>
      operators.every(([name, operand]) => OPERATORS[name](value, operand, path)),
    );
  });
}

/** The keys that a query should give, found without any of the library's code. */
export function expectedKeys(rows, { filters, order, offset, limit, after }) {
  const compare = (a, b) => {
    for (const [path, direction] of [...order, ['id', 'asc']]) {
      const [[x], [y]] = [valuesOf(a, path), valuesOf(b, path)];
      if (x !== y) return (x === null || (y !== null && x < y) ? -1 : 1) * (direction === 'asc' ? 1 : -1);
      if (path === 'id') break;
    }
    return 0;
  };
  return rows
    .filter((row) => filters.every((filter) => passes(row, filter)) && (!after || compare(row, after) > 0))
    .sort(compare)
    .slice(offset, offset + limit)
    .map(({ id }) => id);
}

export const keysOf = (rows) => rows.map((row) => row?.id);
