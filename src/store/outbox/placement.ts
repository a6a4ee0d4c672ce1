import { uniqueValuesNotIn } from '../../record/fields.js';
import type { Placement } from '../../record/moves/save.js';
import { referencesSent } from '../../record/references.js';
import { type Row, workOf } from '../../record/row.js';
import { lastOperation, type Operation } from '../../record/state.js';
import { type JsonObject, own } from '../../value/json.js';
import { after, startingWith } from '../database/reader.js';
import type { Writer } from '../database/writer.js';
import { marks } from '../indexes/marks.js';
import type { Table } from '../table.js';

/**
 * Where a save of `json` falls in the outbox. Joined into the record's last operation, it would be sent ahead of
 * everything queued since. This finds out whether that could matter, at a cost that does not grow with the outbox.
 */
export async function placementOf(
  writer: Writer,
  table: Table,
  row: Row | undefined,
  json: JsonObject | null,
): Promise<Placement> {
  const work = workOf(row);
  const last = work && lastOperation(work);
  const followsOtherWork =
    !!row &&
    !!last &&
    !!json &&
    (followsOwnModel(writer, table, last) ||
      (await takesFreedValue(writer, table, row, json)) ||
      (await followsChild(writer, row, last)) ||
      (last.kind === 'update' && (await followsParent(writer, table, row, json, last))));
  return { position: writer.nextPosition(), followsOtherWork };
}

/**
 * A delete or an update may have freed a unique value that this save takes. Creates free nothing, and updates that
 * are neighbours go in parallel anyway.
 */
function followsOwnModel({ head }: Writer, table: Table, { kind, position }: Operation): boolean {
  const queuedSince = (other: Operation['kind']) =>
    (own(head.models, table.name)?.lastQueued?.[other] ?? 0) > position;
  return queuedSince('delete') || (queuedSince('update') && (kind === 'create' || queuedSince('create')));
}

/** Two records swap a unique value by way of a spare one. Joined, each write would be refused because of the other. */
async function takesFreedValue(
  writer: Writer,
  { name, spec }: Table,
  row: Row,
  json: JsonObject,
): Promise<boolean> {
  const holders = uniqueValuesNotIn(spec, json, row.json ?? json).map((taken) =>
    writer.keys(startingWith(marks.frees(name, ...taken)), 2),
  );
  return (await Promise.all(holders)).flat().some((key) => key !== row.id[1]);
}

/** For example, an order was created, then given a line, and is now submitted. */
async function followsChild(writer: Writer, { id }: Row, { position }: Operation): Promise<boolean> {
  const hasChildren = [...writer.tables.values()].some(({ spec }) =>
    spec.layout.references.some(({ target }) => target === id[0]),
  );
  const mark = marks.refersTo(...id);
  const later = { over: 'index', lower: after([...mark, position]), upper: after(mark) } as const;
  return hasChildren && (await writer.keys(later, 1)).length > 0;
}

/** For example, an order was edited, then a customer was created, and the order now refers to that customer. */
async function followsParent(
  writer: Writer,
  { spec }: Table,
  { id }: Row,
  json: JsonObject,
  { position }: Operation,
): Promise<boolean> {
  const parents = referencesSent(spec, id, json)
    .filter(
      ({ model }) => Math.max(...Object.values(own(writer.head.models, model)?.lastQueued ?? {})) > position,
    )
    .map(async ({ model, key }) => workOf(await writer.row(model, key)));
  return (await Promise.all(parents)).some((work) => work && lastOperation(work).position > position);
}
