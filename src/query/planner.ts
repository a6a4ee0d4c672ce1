import { mayHoldSeveral, type Place } from '../model/schema/place.js';
import type { SortKey } from '../record/row.js';
import { after, type Range, startingWith } from '../store/database/reader.js';
import { NULL_KEY } from '../store/indexes/index-keys.js';
import type { Table } from '../store/table.js';
import { type Clause, type Comparison, type Condition, placeIn } from './filter.js';
import { type Ordering, type Request, totalOrder } from './request.js';
import type { Explanation } from './types.js';

/** One stretch to read. It may hold records that do not match, but lacks none that do. */
export interface Scan {
  readonly index: readonly Place[];
  readonly prefix: readonly SortKey[];
  readonly range: Range;
  /** The rows arrive sorted by this step of the total order, which follows the prefix; -1 if they do not. */
  readonly sortedBy: number;
  /** They arrive in the total order itself, ties included. */
  readonly fullySorted: boolean;
}

export interface Plan {
  readonly scans: readonly Scan[];
  /** The scans hold each match once and nothing else, so they can be counted and skipped through unread. */
  readonly exact: boolean;
  readonly score: number;
}

// An `in` on several parts of an index multiplies; past this, the rest is tested in memory.
const MAX_SCANS = 1000;

export function plan(request: Request): Plan {
  const chosen = planClauses(request.table, request.clauses, totalOrder(request));
  return { ...chosen, exact: chosen.exact && request.tests.length === 0 && !request.after };
}

function planClauses(table: Table, clauses: readonly Clause[], order: readonly Ordering[]): Plan {
  const { key, indexes } = table.spec.layout;
  const conditions = clauses.filter((clause): clause is Condition => 'place' in clause);
  const on = (index: readonly Place[], start: SortKey, over: Range['over']) =>
    planIndex(index, start, over, conditions, clauses.length, order, key);
  const candidates = [on([placeIn(table, key)], table.name, 'rows')];
  if (table.indexed)
    candidates.push(...indexes.map((index, position) => on(index, table.indexId(position), 'index')));
  for (const clause of clauses) {
    if (!('branches' in clause)) continue;
    const branches = clause.branches.map((branch) => planClauses(table, [...branch, ...conditions], order));
    // An `$or` scores as its worst branch does, less a little, so that a single scan wins a tie.
    const score = Math.min(100, ...branches.map((branch) => branch.score)) - 0.5;
    candidates.push({ scans: branches.flatMap((branch) => branch.scans), exact: false, score });
  }
  return candidates.reduce((best, candidate) => (candidate.score > best.score ? candidate : best));
}

function planIndex(
  index: readonly Place[],
  start: SortKey,
  over: Range['over'],
  conditions: readonly Condition[],
  clauseCount: number,
  order: readonly Ordering[],
  key: string,
): Plan {
  const conditionsAt = (place: Place | undefined) =>
    conditions.filter((condition) => condition.place.path === place?.path);
  let prefixes: SortKey[][] = [[start]];
  const served: Condition[] = [];
  let [score, repeats] = [0, false];
  for (const place of index) {
    const pinned = conditionsAt(place).find((condition) => condition.oneOf);
    const values = pinned?.oneOf;
    if (!values || (served.length > 0 && prefixes.length * values.length > MAX_SCANS)) break;
    prefixes = prefixes.flatMap((prefix) => values.map((value) => [...prefix, value]));
    served.push(pinned);
    score += over === 'rows' ? 100 : 4;
    repeats ||= mayHoldSeveral(place) && values.length > 1;
  }
  const [fixed, free] = [index.slice(0, served.length), index.slice(served.length)];
  const [next] = free;
  // Two conditions on a list may be met by different elements, so only one of them can bound the range.
  const bounding = conditionsAt(next)
    .filter(({ comparisons }) => comparisons.length > 0)
    .slice(0, next && mayHoldSeveral(next) ? 1 : undefined);
  const comparisons = bounding.flatMap((condition) => condition.comparisons);

  const remaining = order.filter(
    ({ place }) =>
      place.path === key || mayHoldSeveral(place) || !fixed.some(({ path }) => path === place.path),
  );
  const [lead] = remaining;
  const stored = [...new Set([...free.map(({ path }) => path), key])];
  const sorted = lead !== undefined && lead.place.path === stored[0] && !mayHoldSeveral(lead.place);
  const fullySorted =
    sorted &&
    remaining.every(
      (step, at) =>
        step.place.path === stored[at] && !mayHoldSeveral(step.place) && step.descending === lead.descending,
    );
  const whollyServed =
    served.every((condition) => condition.comparisons.length === 0 && isPlainCondition(condition)) &&
    bounding.every((condition) => !condition.oneOf && isPlainCondition(condition));
  const scans = prefixes.map((prefix) => {
    const range = comparisons.reduce(
      (bounded, bound) => narrow(bounded, prefix, ...bound),
      startingWith(prefix, over),
    );
    return { index, prefix, range, sortedBy: sorted ? order.indexOf(lead) : -1, fullySorted };
  });
  return {
    scans,
    exact:
      whollyServed &&
      served.length + bounding.length === clauseCount &&
      !repeats &&
      !free.some(mayHoldSeveral),
    score: score + (comparisons.length > 0 ? 2 : 0) + (sorted ? 1 : 0),
  };
}

function isPlainCondition({ noneOf, substring }: Condition): boolean {
  return noneOf.length === 0 && substring === undefined;
}

export function within(
  range: Range,
  lower: Range['lower'] | undefined,
  upper: Range['upper'] | undefined,
): Range {
  return {
    over: range.over,
    lower: lower && indexedDB.cmp(lower, range.lower) > 0 ? lower : range.lower,
    upper: upper && indexedDB.cmp(upper, range.upper) < 0 ? upper : range.upper,
  };
}

function narrow(range: Range, prefix: readonly SortKey[], comparison: Comparison, operand: SortKey): Range {
  const at = [...prefix, operand];
  if (operand === NULL_KEY) return within(range, at, at);
  // A comparison holds only among values of its own kind, and never for null.
  const firstText = [...prefix, ''];
  const ofKind =
    typeof operand === 'string'
      ? within(range, firstText, undefined)
      : within(range, after([...prefix, NULL_KEY]), firstText);
  if (comparison === 'gt') return within(ofKind, after(at), undefined);
  if (comparison === 'gte') return within(ofKind, at, undefined);
  if (comparison === 'lt') return within(ofKind, undefined, at);
  if (comparison === 'lte') return within(ofKind, undefined, after(at));
  const stem = String(operand).replace(/\uffff+$/, '');
  const successor = stem.slice(0, -1) + String.fromCharCode(stem.charCodeAt(stem.length - 1) + 1);
  return within(ofKind, at, stem === '' ? undefined : [...prefix, successor]);
}

export function explain(request: Request): Explanation {
  const { scans, exact, score } = plan(request);
  const indexes = [...new Set(scans.filter(({ range }) => range.over === 'index').map(({ index }) => index))];
  return {
    strategy: indexes.length > 0 ? 'index' : score > 1 ? 'key' : 'scan',
    indexes: indexes.map((index) => index.map(({ path }) => path)),
    filtered: exact ? 'index' : 'memory',
    sorted: scans.every(({ sortedBy }) => sortedBy !== -1) ? 'index' : 'memory',
  };
}
