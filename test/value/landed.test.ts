import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { withLanded } from '../../src/value/landed.js';
import { merge } from '../../src/value/merge.js';
import { anyOrders, keyedOrders, leavesOf, lineOf, order, SEEDED, shape, withLines } from './samples.js';

const base = order();
const [one, two, three] = base.lines;

describe('withLanded', () => {
  it('takes the changes that the server shows, and no others', () => {
    const sent = order({ title: 'Sent', memo: 'Sent' });
    const stored = order({ title: 'Sent', memo: 'Theirs', price: '5' });
    expect(withLanded(base, sent, stored, shape)).toEqual(order({ title: 'Sent' }));
  });

  it('knows a value that the server has respelt', () => {
    expect(withLanded(base, order({ price: '5' }), order({ price: '5.00' }), shape)).toEqual(
      order({ price: '5' }),
    );
  });

  it('knows a new line to which the server has given a key, beside a line that another client added', () => {
    const sent = withLines(one, two, three, lineOf());
    const stored = withLines(one, two, three, { ...lineOf(), id: 8 }, lineOf(9));
    expect(withLanded(base, sent, stored, shape)).toEqual(sent);
  });

  it('knows a removal, though another client has edited the list since', () => {
    const stored = withLines(one, lineOf(3, { quantity: 5 }));
    expect(withLanded(base, withLines(one, three), stored, shape)).toEqual(withLines(one, three));
  });

  it('takes a change of variant whole or not at all', () => {
    const sent = order({ payment: { kind: 'bank', iban: 'FR76', note: '' } });
    expect(withLanded(base, sent, sent, shape)).toEqual(sent);
    expect(withLanded(base, sent, order({ payment: { ...sent.payment, iban: 'DE89' } }), shape)).toEqual(
      base,
    );
  });

  it('gives the base if nothing arrived, and what was sent if all did', () => {
    const property = fc.property(anyOrders, anyOrders, (before, sent) => {
      expect(withLanded(before, sent, before, shape)).toEqual(before);
      expect(withLanded(before, sent, sent, shape)).toEqual(sent);
    });
    fc.assert(property, SEEDED);
  });

  it('makes our own write no conflict, whatever has been saved since', () => {
    const property = fc.property(keyedOrders, keyedOrders, keyedOrders, (before, sent, later) => {
      const landed = withLanded(before, sent, sent, shape);
      expect(merge(landed, later, sent, shape)).toEqual({ value: later, clashes: [] });
    });
    fc.assert(property, SEEDED);
  });

  it("never takes another client's change for ours", () => {
    const property = fc.property(keyedOrders, keyedOrders, keyedOrders, (before, sent, stored) => {
      const [was, ours, theirs] = [before, sent, stored].map(leavesOf);
      const landed = leavesOf(withLanded(before, sent, stored, shape));
      for (const place of Object.keys({ ...was, ...landed }))
        if (landed[place] !== was[place])
          expect([ours[place], theirs[place]]).toEqual([landed[place], landed[place]]);
    });
    fc.assert(property, SEEDED);
  });
});
