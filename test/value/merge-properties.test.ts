import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { merge } from '../../src/value/merge.js';
import { anyOrders, keyedOrders, leavesOf, SEEDED, shape } from './samples.js';

// The orders are frozen, so each property also shows that no input is changed.
const forAll = (orders, check) => fc.assert(fc.property(orders, orders, orders, check), SEEDED);
const idsOf = ({ lines }) => lines.map(({ id }) => id);

describe('any merge', () => {
  it('gives the changed side when only one has changed, or both alike', () => {
    forAll(anyOrders, (base, changed) => {
      const expected = { value: changed, clashes: [] };
      expect(merge(base, changed, base, shape)).toEqual(expected);
      expect(merge(base, base, changed, shape)).toEqual(expected);
      expect(merge(base, changed, changed, shape)).toEqual(expected);
    });
  });

  it('gives the preferred side each value that it changed', () => {
    forAll(keyedOrders, (base, mine, theirs) => {
      for (const [prefer, side] of Object.entries({ mine, theirs })) {
        const [was, is] = [leavesOf(base), leavesOf(side)];
        const merged = leavesOf(merge(base, mine, theirs, shape, { prefer }).value);
        for (const place of Object.keys({ ...was, ...is }))
          if (was[place] !== is[place]) expect(merged[place], place).toBe(is[place]);
      }
    });
  });

  it("reports a clash in each field where the other side's change gives way", () => {
    forAll(keyedOrders, (base, mine, theirs) => {
      const { value, clashes } = merge(base, mine, theirs, shape);
      const [was, is, merged] = [base, theirs, value].map(leavesOf);
      for (const place of Object.keys({ ...was, ...is })) {
        if (was[place] === is[place] || merged[place] === is[place]) continue;
        expect(clashes.join(' '), place).toMatch(/^\d/.test(place) ? /lines\.\d/ : place);
      }
    });
  });

  it('invents no value and repeats no key', () => {
    forAll(keyedOrders, (base, mine, theirs) => {
      const { value } = merge(base, mine, theirs, shape);
      for (const [place, leaf] of Object.entries(leavesOf(value)))
        expect([leavesOf(mine)[place], leavesOf(theirs)[place]]).toContain(leaf);
      expect(idsOf(value)).toEqual([...new Set(idsOf(value))]);
    });
  });

  it('gives the same values whichever side is called mine', () => {
    forAll(keyedOrders, (base, a, b) => {
      const [first, second] = [merge(base, a, b, shape), merge(base, b, a, shape, { prefer: 'theirs' })];
      expect(leavesOf(first.value)).toEqual(leavesOf(second.value));
      expect(first.clashes).toHaveLength(second.clashes.length);
    });
  });

  it('keeps their order of lines if I have not changed mine', () => {
    forAll(keyedOrders, (base, other, theirs) => {
      const mine = { ...other, lines: base.lines.map((line) => ({ ...line, text: 'Mine' })) };
      const merged = idsOf(merge(base, mine, theirs, shape).value);
      expect(merged.filter((id) => idsOf(theirs).includes(id))).toEqual(idsOf(theirs));
    });
  });

  it('never mixes two variants', () => {
    forAll(anyOrders, (base, mine, theirs) => {
      const { payment } = merge(base, mine, theirs, shape).value;
      const kinds = new Set([base, mine, theirs].map((side) => side.payment.kind));
      if (kinds.size > 1) expect([mine.payment, theirs.payment]).toContainEqual(payment);
      else expect(Object.keys(payment)).toEqual(Object.keys(base.payment));
    });
  });

  it('takes one side whole where a key is repeated', () => {
    forAll(keyedOrders, (base, other, theirs) => {
      fc.pre(other.lines.length > 0);
      const mine = { ...other, lines: [...other.lines, other.lines[0]] };
      expect(merge(base, mine, theirs, shape).value.lines).toEqual(mine.lines);
    });
  });
});
