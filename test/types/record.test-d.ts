import { expectTypeOf, test } from 'vitest';
import { block } from '../../src/record/moves/problems.js';
import type { Row } from '../../src/record/row.js';
import type { Created } from '../../src/record/state.js';
import type { Writer } from '../../src/store/database/writer.js';

declare const writer: Writer;
declare const row: Row;
declare const work: Created;

test('only a move can give a row another state, or other operations', () => {
  expectTypeOf(writer.put(row, block(row, ['customerId']))).toEqualTypeOf<Row>();
  // @ts-expect-error a row cannot be put together from another
  writer.put(row, { ...row, state: work });
  // @ts-expect-error nor can it show another version
  writer.put(row, { ...row, json: null });
  // @ts-expect-error nor can it be written out
  writer.put(undefined, { id: ['orders', 1], state: work, json: {}, rev: 0, stamp: 0, born: 0, ix: [] });
  // @ts-expect-error nor can its state be changed in place
  row.state = work;
});
