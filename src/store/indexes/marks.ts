import type { ModelSpec } from '../../model/spec.js';
import { uniqueValuesNotIn } from '../../record/fields.js';
import { mayBeOnServer } from '../../record/rebase.js';
import { localVersions } from '../../record/references.js';
import { type IndexKey, type Row, statusOf, visibleJson, workOf } from '../../record/row.js';
import { lastOperation } from '../../record/state.js';
import { isProvisional } from '../../value/ids.js';
import type { Key } from '../../value/json.js';

/** Index number 0 holds marks, which find rows by their state whatever the schema is. */
export const MARKS = 0;

export const marks = {
  /** Rows with unsent work, followed by the position of their first operation. */
  outbox: (): IndexKey => [MARKS, 'outbox'],
  problem: (): IndexKey => [MARKS, 'problem'],
  /** Rows that have nothing to show. */
  hidden: (model: string): IndexKey => [MARKS, 'hidden', model],
  /** Rows that only remember a record that has gone, followed by their `stamp`. */
  leftover: (model: string): IndexKey => [MARKS, 'leftover', model],
  /** Rows whose unsent updates take this value out of a field. */
  frees: (model: string, field: string, value: Key): IndexKey => [MARKS, 'frees', model, field, value],
  /** Rows whose unsent work or local fields refer to a record, followed by the position of their last operation. */
  refersTo: (...record: [] | [model: string, key: Key]): IndexKey => [MARKS, 'refers', ...record],
};

export function marksOf(row: Row, spec: ModelSpec | undefined): IndexKey[] {
  const keys: IndexKey[] = [];
  const work = workOf(row);
  if (work) keys.push([...marks.outbox(), work.operations[0].position]);
  if (statusOf(row) === 'problem') keys.push(marks.problem());
  if (!visibleJson(row)) keys.push(marks.hidden(row.id[0]));
  if (!row.json && !work && !row.invalidRemote) keys.push([...marks.leftover(row.id[0]), row.stamp]);
  // Without its model a row's references cannot be found, so the marks for them stay as they are.
  if (!spec) return [...keys, ...row.ix.filter(([id, name]) => id === MARKS && name === 'refers')];
  const { json } = row;
  const earlierVersions = work
    ? [...mayBeOnServer(work), ...work.operations.slice(0, -1).map(({ version }) => version)]
    : [];
  for (const earlier of earlierVersions)
    for (const freed of earlier && json ? uniqueValuesNotIn(spec, earlier, json) : [])
      keys.push(marks.frees(row.id[0], ...freed));
  if (spec.layout.references.length === 0 || (!work && spec.layout.localFields.length === 0)) return keys;

  const position = work ? lastOperation(work).position : 0;
  const distinct = new Map<string, IndexKey>();
  for (const version of [...localVersions(row), work?.base]) {
    for (const { model, key } of spec.referencesIn(version))
      if (work || isProvisional(key))
        distinct.set(`${model}/${key}`, [...marks.refersTo(model, key), position]);
  }
  return [...keys, ...distinct.values()];
}
