import { linkOf } from '../../query/relations.js';
import type { Table } from '../../store/table.js';
import { findFlaw } from '../../value/inspect.js';
import { assign, isPlain, type Json, type JsonObject, own } from '../../value/json.js';

/**
 * Takes the related records that an API nests under a relation's name out of `record`, and hands each to `file`.
 * A reference that only the nesting shows is filled in.
 */
export function withoutNested(
  tables: ReadonlyMap<string, Table>,
  table: Table,
  record: JsonObject,
  file: (table: Table, record: JsonObject) => void,
): JsonObject {
  let result = record;
  for (const name of table.spec.layout.relations.keys()) {
    const nested = own(record, name);
    // Null is how an API nests a record that is not there.
    const children = Array.isArray(nested) ? nested : nested === null ? [] : [nested];
    if (nested === undefined || !children.every((child) => isPlain(child))) continue;
    const { target, reference, inverse } = linkOf(tables, table, name);
    const keys = children.flatMap((child) => target.spec.keyOf(child) ?? []);
    const tooDeep = findFlaw(record, { ...table.limits, recordBytes: Infinity })?.code === 'limit';
    if (keys.length < children.length || tooDeep) continue;
    const filled = (holder: JsonObject, value: Json | undefined) =>
      reference.steps.length > 1 || own(holder, reference.path) !== undefined || value === undefined
        ? holder
        : { ...holder, [reference.path]: value };
    const none = reference.leaf?.nullable ? null : undefined;
    result = { ...(inverse ? result : filled(result, reference.plural ? keys : (keys[0] ?? none))) };
    assign(result, name, undefined);
    for (const child of children) {
      const whole = inverse && !reference.plural ? filled(child, table.spec.keyOf(record)) : child;
      file(target, withoutNested(tables, target, whole, file));
    }
  }
  return result;
}
