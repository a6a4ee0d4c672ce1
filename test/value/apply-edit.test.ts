import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { applyEdit } from '../../src/value/edit.js';
import { anyOrders, frozen, keyedOrders, lineOf, order, SEEDED, shape, withLines } from './samples.js';

describe('applyEdit', () => {
  it("leaves the server's spelling and undeclared fields as they are", () => {
    const raw = order({
      price: '19.900',
      tenant: 7,
      address: { city: 'Lyon', street: 'Rue A', geo: [4, 45] },
    });
    const after = order({ address: { city: 'Nice', street: 'Rue A' } });
    expect(applyEdit(raw, order(), after, shape)).toEqual({
      ...raw,
      address: { ...raw.address, city: 'Nice' },
    });
  });

  it('does not write a default that decoding filled in', () => {
    const [before, after] = [order({ memo: 'Default' }), order({ memo: 'Default', title: 'New' })];
    expect(applyEdit(order(), before, after, shape)).toEqual(order({ title: 'New' }));
  });

  it('removes a field that the edit removed', () => {
    expect(applyEdit(order({ memo: 'Old' }), order({ memo: 'Old' }), order(), shape)).toStrictEqual(order());
  });

  it("keeps an element's undeclared fields when it is moved and edited, even without a key", () => {
    const [first, second] = [lineOf(undefined, { text: 'a' }), lineOf(undefined, { text: 'b', quantity: 2 })];
    const raw = withLines({ ...first, bin: 1 }, { ...second, bin: 2 });
    const edited = { ...second, quantity: 9 };
    expect(applyEdit(raw, withLines(first, second), withLines(edited, first), shape)).toEqual(
      withLines({ ...edited, bin: 2 }, { ...first, bin: 1 }),
    );
  });

  it('leaves nothing of the old variant behind', () => {
    const after = order({ payment: { kind: 'bank', iban: 'FR76', note: '' } });
    expect(applyEdit(order(), order(), after, shape)).toStrictEqual(after);
  });

  it('treats __proto__ as an ordinary field', () => {
    const edited = applyEdit({}, {}, frozen(JSON.parse('{"__proto__":{"a":1}}')), undefined);
    expect(JSON.stringify(edited)).toBe('{"__proto__":{"a":1}}');
  });

  it('gives the edited record when the JSON holds nothing more', () => {
    const property = fc.property(anyOrders, anyOrders, (before, after) => {
      expect(applyEdit(before, before, after, shape)).toEqual(after);
    });
    fc.assert(property, SEEDED);
  });

  it('keeps the undeclared fields of each line with the line of that key, and gives none to a new one', () => {
    const property = fc.property(keyedOrders, keyedOrders, (before, after) => {
      const marked = (record) => ({
        ...record,
        tenant: 7,
        lines: record.lines.map((line) =>
          before.lines.some(({ id }) => id === line.id) ? { ...line, bin: line.id } : line,
        ),
      });
      expect(applyEdit(frozen(marked(before)), before, after, shape)).toEqual(marked(after));
    });
    fc.assert(property, SEEDED);
  });
});
