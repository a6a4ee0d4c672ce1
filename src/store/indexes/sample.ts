import { runsAppCode } from '../../model/schema/fingerprint.js';
import type { Place } from '../../model/schema/place.js';
import type { Row } from '../../record/row.js';
import { equal, own } from '../../value/json.js';
import { valuesAt } from '../../value/paths.js';
import { type Reader, startingWith } from '../database/reader.js';
import type { Table } from '../table.js';
import { indexKeys } from './index-keys.js';

const ROWS_FROM_EACH_END = 8;

/**
 * The schema's signature cannot see into an app's own codec, so it stays the same when that changes. For each index
 * that depends on such code, this checks that the first and last few rows still get the keys that they are stored under.
 */
export async function sampledKeysAgree(reader: Reader, table: Table): Promise<boolean> {
  const { root, layout } = table.spec;
  const dependsOnAppCode = ({ leaf, steps: [field = ''] }: Place) =>
    (leaf ? [leaf] : root.declarations(field)).some(({ declared }) => runsAppCode(declared));
  const checks = layout.indexes.map(async (index, position) => {
    if (!index.some(dependsOnAppCode)) return true;
    const id = table.indexId(position);
    const ends = [false, true].map((reverse) =>
      reader.range(startingWith([id]), ROWS_FROM_EACH_END, reverse),
    );
    return (await Promise.all(ends)).flat().every((row) => agrees(table, row, id, index));
  });
  return (await Promise.all(checks)).every(Boolean);
}

function agrees(table: Table, { json, ix }: Row, id: number, index: readonly Place[]): boolean {
  // A default may be the time or a random id, and then differs at every decoding.
  const takesDefault = ({ leaf, steps }: Place) =>
    own(json ?? {}, steps[0] ?? '') === undefined ||
    (leaf?.hasDefault && valuesAt(json, steps).includes(undefined));
  if (!json || index.some(takesDefault)) return true;
  const stored = ix.filter(([first]) => first === id);
  return equal(indexKeys(table.decoded(json).value, id, index), stored);
}
