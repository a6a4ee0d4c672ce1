import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { diff } from '../../src/value/diff.js';
import { anyOrders, lineOf, order, SEEDED, shape, withLines } from './samples.js';

const base = order();
const [one, two, three] = base.lines;
const changes = (to) => diff(base, to, shape).map(({ path, from, to }) => [path, from, to]);
const pathsTo = (to) => changes(to).map(([path]) => path);
const at = (value, path) => path.split('.').reduce((part, step) => part?.[step], value);

describe('diff', () => {
  it('names the smallest parts that differ', () => {
    expect(changes(order({ memo: 'New', address: { city: 'Nice', street: 'Rue A' } }))).toEqual([
      ['address.city', 'Lyon', 'Nice'],
      ['memo', undefined, 'New'],
    ]);
  });

  it('follows the elements of a keyed list by key', () => {
    expect(changes(withLines(two, lineOf(3, { quantity: 2 }), lineOf(4)))).toEqual([
      ['lines.0', one, undefined],
      ['lines.1.quantity', 1, 2],
      ['lines.2', undefined, lineOf(4)],
    ]);
  });

  it.each([
    ['a list without keys', order({ labels: ['a', 'c'] }), 'labels'],
    ['a reordered list', withLines(three, two, one), 'lines'],
    ['a list with a missing key', withLines(one, two, three, lineOf()), 'lines'],
    ['a list with a repeated key', withLines(one, two, three, one), 'lines'],
    ['a changed variant', order({ payment: { kind: 'bank', iban: 'FR76', note: '' } }), 'payment'],
  ])('takes %s as a whole', (_, changed, path) => {
    expect(pathsTo(changed)).toEqual([path]);
  });

  it('treats __proto__ as an ordinary field', () => {
    expect(diff({}, JSON.parse('{"__proto__":1}'), undefined)).toEqual([{ path: '__proto__', to: 1 }]);
  });

  it('is empty exactly when two records are equal', () => {
    const property = fc.property(
      anyOrders,
      anyOrders,
      fc.constantFrom(...Object.keys(base)),
      (a, b, field) => {
        const changed = { ...structuredClone(a), [field]: b[field] };
        expect(diff(a, changed, shape).length === 0).toBe(JSON.stringify(a) === JSON.stringify(changed));
      },
    );
    fc.assert(property, SEEDED);
  });

  it('gives paths that lead to the values it reports, as many one way as the other', () => {
    const property = fc.property(anyOrders, anyOrders, (a, b) => {
      const differences = diff(a, b, shape);
      for (const { path, from, to } of differences) {
        expect(from).not.toEqual(to);
        expect(at(to === undefined ? a : b, path)).toEqual(to === undefined ? from : to);
      }
      expect(diff(b, a, shape)).toHaveLength(differences.length);
    });
    fc.assert(property, SEEDED);
  });
});
