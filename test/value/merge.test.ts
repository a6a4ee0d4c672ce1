import { describe, expect, it } from 'vitest';
import { merge } from '../../src/value/merge.js';
import { frozen, lineOf, order, shape, withLines } from './samples.js';

const base = order();
const join = (mine, theirs, options?) => merge(base, mine, theirs, shape, options);
const [one, two, three] = base.lines;

describe('merge of fields', () => {
  it('keeps changes to different fields, at any depth', () => {
    const mine = order({ title: 'Mine', address: { city: 'Nice', street: 'Rue A' } });
    const theirs = order({ memo: 'Theirs', address: { city: 'Lyon', street: 'Rue B' } });
    expect(join(mine, theirs)).toEqual({
      value: order({ title: 'Mine', memo: 'Theirs', address: { city: 'Nice', street: 'Rue B' } }),
      clashes: [],
    });
  });

  it('lets the preferred side win the clashing path only', () => {
    const [mine, theirs] = [order({ title: 'Mine', memo: 'Kept' }), order({ title: 'Theirs', price: '5' })];
    const both = { memo: 'Kept', price: '5' };
    expect(join(mine, theirs)).toEqual({ value: order({ ...both, title: 'Mine' }), clashes: ['title'] });
    expect(join(mine, theirs, { prefer: 'theirs' }).value).toEqual(order({ ...both, title: 'Theirs' }));
  });

  it('takes a respelling for no edit', () => {
    expect(join(order({ price: '5' }), order({ price: '19.9' }))).toEqual({
      value: order({ price: '5' }),
      clashes: [],
    });
    expect(join(order({ price: '5' }), order({ price: '5.00' })).clashes).toEqual([]);
    expect(join(order({ memo: 'Mine' }), order({ memo: null })).clashes).toEqual([]);
  });

  it('treats a list without keys as one value', () => {
    const merged = join(order({ labels: ['a', 'b', 'c'] }), order({ labels: ['b'] }));
    expect(merged).toEqual({ value: order({ labels: ['a', 'b', 'c'] }), clashes: ['labels'] });
  });

  it('never mixes two variants', () => {
    const mine = order({ payment: { ...base.payment, note: 'Mine' } });
    const theirs = order({ payment: { kind: 'bank', iban: 'FR76', note: '' } });
    expect(join(mine, theirs)).toEqual({ value: mine, clashes: ['payment'] });
    expect(join(mine, theirs, { prefer: 'theirs' }).value).toEqual(theirs);
  });

  it('treats __proto__ and constructor as ordinary fields', () => {
    const [mine, theirs] = ['{"__proto__":{"a":1}}', '{"constructor":2}'].map((text) =>
      frozen(JSON.parse(text)),
    );
    const { value } = merge({}, mine, theirs, undefined);
    expect(JSON.stringify(value)).toBe('{"constructor":2,"__proto__":{"a":1}}');
    expect(Object.getPrototypeOf(value)).toBe(Object.prototype);
  });
});

describe('merge of keyed lists', () => {
  it('keeps edits, additions and removals of different elements', () => {
    const edited = lineOf(1, { quantity: 5 });
    expect(join(withLines(edited, two, three, lineOf(4)), withLines(lineOf(5), one, three))).toEqual({
      value: withLines(lineOf(5), edited, three, lineOf(4)),
      clashes: [],
    });
  });

  it('names a clash by the index that the element has on my side', () => {
    const merged = join(
      withLines(lineOf(3, { text: 'Mine' })),
      withLines(one, two, lineOf(3, { text: 'Theirs' })),
    );
    expect(merged.clashes).toEqual(['lines.0.text']);
  });

  it('reports the removal of an element that the other side edited', () => {
    const [removed, edited] = [withLines(one, three), withLines(one, lineOf(2, { quantity: 9 }), three)];
    expect(join(removed, edited)).toEqual({ value: removed, clashes: ['lines.1'] });
    expect(join(edited, removed)).toEqual({ value: edited, clashes: ['lines.1'] });
  });

  it("keeps one side's new order together with the other's edit", () => {
    const edited = lineOf(2, { quantity: 9 });
    const [reordering, editing] = [withLines(three, two, one), withLines(one, edited, three)];
    const expected = { value: withLines(three, edited, one), clashes: [] };
    expect(join(reordering, editing)).toEqual(expected);
    expect(join(editing, reordering)).toEqual(expected);
  });

  it('reports two different new orders', () => {
    expect(join(withLines(three, one, two), withLines(two, one, three)).clashes).toEqual(['lines']);
  });

  it.each([
    ['missing', lineOf()],
    ['repeated', lineOf(1, { text: 'Again' })],
  ])('merges a list with a %s key as one value', (_, added) => {
    const mine = withLines(one, two, three, added);
    expect(join(mine, withLines(one, two))).toEqual({ value: mine, clashes: ['lines'] });
  });

  it("takes the server's giving of a key for no edit", () => {
    const merged = merge(
      withLines(lineOf()),
      withLines(lineOf(undefined, { quantity: 4 })),
      withLines({ ...lineOf(), id: 7 }),
      shape,
    );
    expect(merged).toEqual({ value: withLines({ ...lineOf(), id: 7, quantity: 4 }), clashes: [] });
  });

  it('never gives one key to two elements', () => {
    const both = withLines({ ...lineOf(), id: 7 }, lineOf(undefined, { quantity: 4 }));
    expect(merge(withLines(lineOf()), both, both, shape)).toEqual({ value: both, clashes: [] });
  });

  it('finds by position a new element that the server rewrote in its reply', () => {
    const [sent, mine] = [withLines(lineOf()), withLines(lineOf(undefined, { quantity: 4 }))];
    const merged = merge(sent, mine, withLines(lineOf(7, { text: 'LINE NEW' })), shape, { echo: true });
    expect(merged.value).toEqual(withLines(lineOf(7, { text: 'LINE NEW', quantity: 4 })));
  });
});
