import { HaversackError } from '../errors.js';
import type { Place } from '../model/schema/place.js';
import type { SortKey } from '../record/row.js';
import { compareKeys, NULL_KEY, sortKey, sortKeysAt } from '../store/indexes/index-keys.js';
import type { Table } from '../store/table.js';
import { describe } from '../value/inspect.js';
import { type Fields, isPlain, type Key } from '../value/json.js';

export type Comparison = 'gt' | 'gte' | 'lt' | 'lte' | 'startsWith';

/** What one value at a path must satisfy. */
export interface Condition {
  readonly place: Place;
  readonly oneOf: readonly SortKey[] | undefined;
  readonly noneOf: readonly SortKey[];
  readonly comparisons: readonly (readonly [Comparison, SortKey])[];
  readonly substring: string | undefined;
}

export interface Alternatives {
  readonly branches: readonly (readonly Clause[])[];
}

export type Clause = Condition | Alternatives;

/** Whether a filter asks for a key or excludes it, and so must be read again when that key is replaced. */
export function mentions(clauses: readonly Clause[], key: Key): boolean {
  return clauses.some((clause) =>
    'branches' in clause
      ? clause.branches.some((branch) => mentions(branch, key))
      : clause.oneOf?.includes(key) || clause.noneOf.includes(key),
  );
}

const COMPARISONS: readonly Comparison[] = ['gt', 'gte', 'lt', 'lte', 'startsWith'];
const OPERATORS = ['ne', 'in', 'notIn', 'contains', ...COMPARISONS];
const OPERAND_TYPES: Fields = {
  string: 'string',
  number: 'number',
  integer: 'number',
  boolean: 'boolean',
  bigint: 'bigint',
};

export function badQuery(table: Table, path: string, message: string): HaversackError {
  return new HaversackError('invalid', `A query on ${table.name} is invalid (${path}: ${message}).`, {
    model: table.name,
    issues: [{ path, message }],
  });
}

export function placeIn(table: Table, path: string): Place {
  const place = typeof path === 'string' ? table.spec.place(path) : undefined;
  if (!place)
    throw badQuery(table, path, `No such path; the fields are ${table.spec.root.fieldNames.join(', ')}`);
  return place;
}

export function parseFilter(table: Table, filter: unknown): Clause[] {
  if (!isPlain(filter)) throw badQuery(table, 'where', 'Expected an object of paths');
  return Object.entries(filter).flatMap(([path, wanted]): Clause[] => {
    if (path !== '$or') return [parseCondition(table, placeIn(table, path), wanted)];
    if (wanted === undefined) return [];
    if (!Array.isArray(wanted)) throw badQuery(table, path, 'Expected a list of filters');
    return [{ branches: wanted.map((branch) => parseFilter(table, branch)) }];
  });
}

function parseCondition(table: Table, place: Place, wanted: unknown): Condition {
  const refuse = (message: string): never => {
    throw badQuery(table, place.path, message);
  };
  const operand = (value: unknown): SortKey => {
    const type = place.leaf?.type ?? 'other';
    const fits =
      type === 'date' ? value instanceof Date : typeof value === (OPERAND_TYPES[type] ?? typeof value);
    // -Infinity is the key of null, and as a bound means only that there is none.
    const key = sortKey(value === NULL_KEY ? -Number.MAX_VALUE : value, place.leaf);
    const unusable = !fits || Array.isArray(value) || key === NULL_KEY;
    return value != null && unusable
      ? refuse(`${describe(value)} cannot be compared with this ${type} field`)
      : key;
  };
  const list = (values: unknown) =>
    Array.isArray(values) ? [...new Set(values.map(operand))] : refuse('in and notIn take a list');
  const text = (value: unknown) =>
    typeof value === 'string' ? String(operand(value)) : refuse('Expected text to look for');

  const operators: Fields = isPlain(wanted) ? wanted : { in: [wanted] };
  const unknown = Object.keys(operators).find((name) => !OPERATORS.includes(name));
  if (unknown)
    refuse(`"${unknown}" is no operator. Use ${OPERATORS.join(', ')}, or a dotted path for a nested field`);
  const { contains, notIn = [] } = operators;
  let oneOf = operators.in === undefined ? undefined : list(operators.in);
  // A list contains its elements, and text contains its parts.
  if (contains !== undefined && place.endsInList)
    oneOf = list([contains]).filter((key) => oneOf?.includes(key) ?? true);
  return {
    place,
    oneOf,
    noneOf: [...list(notIn), ...('ne' in operators ? list([operators.ne]) : [])],
    comparisons: COMPARISONS.flatMap((name) => {
      const value = operators[name];
      return value === undefined
        ? []
        : [[name, name === 'startsWith' ? text(value) : operand(value)] as const];
    }),
    substring: contains === undefined || place.endsInList ? undefined : text(contains),
  };
}

function compares(key: SortKey, [comparison, operand]: readonly [Comparison, SortKey]): boolean {
  if (key === NULL_KEY || operand === NULL_KEY || typeof key !== typeof operand) return false;
  if (comparison === 'startsWith') return String(key).startsWith(String(operand));
  const order = compareKeys(key, operand);
  return comparison === 'gt'
    ? order > 0
    : comparison === 'gte'
      ? order >= 0
      : comparison === 'lt'
        ? order < 0
        : order <= 0;
}

export type Test = (entity: Fields) => boolean;

export function testFor(clauses: readonly Clause[]): Test {
  const tests = clauses.map((clause): Test => {
    if ('branches' in clause) {
      const branches = clause.branches.map(testFor);
      return (entity) => branches.some((test) => test(entity));
    }
    const { place, comparisons, substring } = clause;
    const [oneOf, noneOf] = [clause.oneOf && new Set(clause.oneOf), new Set(clause.noneOf)];
    const holds = (key: SortKey) =>
      (oneOf?.has(key) ?? true) &&
      !noneOf.has(key) &&
      comparisons.every((comparison) => compares(key, comparison)) &&
      (substring === undefined || (typeof key === 'string' && key.includes(substring)));
    return (entity) => sortKeysAt(entity, place).some(holds);
  });
  return (entity) => tests.every((test) => test(entity));
}
