import { codecs, defineModel } from 'haversack';
import { describe, expect, test } from 'vitest';
import * as z from 'zod';
import { specOf } from '../../src/model/define-model.js';
import { diff } from '../../src/value/diff.js';
import { applyEdit } from '../../src/value/edit.js';
import { withLanded } from '../../src/value/landed.js';
import { origins, recognise } from '../../src/value/lists.js';
import { merge } from '../../src/value/merge.js';

const line = z.object({
  id: z.int().nullish(),
  price: codecs.decimal().optional(),
  seen: z.int().optional(),
});
const schema = z.object({ id: z.int(), lines: z.array(line) });
const spec = specOf(defineModel({ schema, listKeys: { lines: 'id' } }), 'orders');
const shape = spec.root;

const listOf = (length, make) => Array.from({ length }, (_, at) => make(at));

/** Counts the elements that `work` passes through the built-in searches, iterators and collections. */
function stepsOf(work) {
  let steps = 0;
  const one = () => 1;
  const all = (list) => list.length ?? list.size;
  const counted = [
    ...['indexOf', 'includes', 'splice', 'find', 'some', 'filter', 'map'].map((name) => [Array, name, all]),
    ...[Array, Set, Map].map((kind) => [kind, Symbol.iterator, all]),
    [Array, 'pop', one],
    [Set, 'has', one],
    [Map, 'get', one],
  ].map(([{ prototype }, name, cost]) => ({ prototype, name, cost, original: prototype[name] }));
  for (const { prototype, name, cost, original } of counted) {
    prototype[name] = function (...values) {
      steps += cost(this);
      return original.apply(this, values);
    };
  }
  try {
    work();
  } finally {
    for (const { prototype, name, original } of counted) prototype[name] = original;
  }
  return steps;
}

/** Four times the elements take four times the steps if the work is linear, and sixteen times if quadratic. */
function expectLinear(prepare) {
  const [short, long] = [150, 600].map((length) => stepsOf(prepare(length)));
  expect(long / short).toBeLessThan(5);
}

const KINDS = {
  'keyed elements': (at) => ({ id: at, price: `${at}`, unit: 'kg' }),
  'unkeyed elements': (at) => ({ price: `${at}`, unit: 'kg' }),
  'equal elements': () => ({ price: '1', unit: 'kg' }),
  'elements with few values': (at) => ({ price: `${at % 3}`, unit: at % 2 }),
  numbers: (at) => at,
  'equal numbers': () => 1,
};
const touch = (element) => (typeof element === 'number' ? -element : { ...element, seen: 1 });
const EDITS = {
  'editing one': (list) => list.with(70, touch(list[70])),
  'inserting at the front': (list, make) => [make(9999), ...list],
  'removing half': (list) => list.filter((_, at) => at % 2),
  reversing: (list) => list.toReversed(),
  'editing all': (list) => list.map(touch),
  'editing all and reversing': (list) => list.map(touch).toReversed(),
  'doubling at the front': (list, make) => [...list.map((_, at) => make(at + 9999)), ...list],
};

describe.each(Object.entries(KINDS))('in a long list of %s', (_, make) => {
  test.each(Object.entries(EDITS))('%s is saved, compared and merged in linear steps', (_, edit) => {
    expectLinear((length) => {
      const lines = listOf(length, make);
      const [base, mine] = [{ lines }, { lines: edit(lines, make) }];
      const theirs = { lines: [...lines, make(5000)] };
      return () => {
        applyEdit(base, base, mine, shape);
        diff(base, mine, shape);
        merge(base, mine, theirs, shape);
        merge(base, theirs, mine, shape, { unasked: true });
        withLanded(base, mine, theirs, shape);
      };
    });
  });
});

describe.each(['unkeyed elements', 'equal elements', 'elements with few values'])('%s', (kind) => {
  test.each(Object.entries(EDITS))('are given their keys in linear steps, if the server is %s', (_, edit) => {
    expectLinear((length) => {
      const lines = listOf(length, KINDS[kind]);
      const stored = { lines: edit(lines, KINDS[kind]).map((element, id) => ({ ...element, id })) };
      return () => {
        merge({ lines }, { lines: lines.map(touch) }, stored, shape, { echo: true });
        withLanded({ lines: [] }, { lines }, stored, shape);
      };
    });
  });
});

test('a long list in which every element is invalid is refused in linear steps', () => {
  const prices = specOf(
    defineModel({ schema: z.object({ id: z.int(), all: z.array(codecs.decimal()) }) }),
    '',
  );
  expectLinear((length) => () => prices.encode({ id: 1, all: listOf(length, () => 'free') }));
});

test('each element of a long list is traced to its origin, though all are edited and moved', () => {
  const before = listOf(500, (at) => ({ unit: 'kg', seen: 0, price: `${at}` }));
  const after = before.map(touch).toReversed();
  expect(origins(before, after, undefined)).toEqual([...before.keys()].reverse());
});

test('one edited element is traced among many removed ones that share each of its values', () => {
  const before = listOf(2500, (at) => ({ x: at % 50, y: Math.floor(at / 50), seen: 0 }));
  expect(origins(before, [{ x: 49, y: 48, seen: 1 }], undefined)).toEqual([2449]);
});

test('equal elements are paired whatever the order of their fields', () => {
  expect(origins([1, '1', [{ a: 1, b: 2 }]], [[{ b: 2, a: 1 }], 1, '1'], undefined)).toEqual([2, 0, 1]);
});

test('new elements are recognised though the server has respelt, extended and reordered them', () => {
  const sent = listOf(200, (at) => ({ id: null, price: `${at}.5`, seen: null }));
  const stored = listOf(200, (at) => ({ id: at, price: `${at}.50`, bin: 7 }));
  expect([...recognise(sent, stored.toReversed(), shape.field('lines')).values()]).toEqual(stored);
});
