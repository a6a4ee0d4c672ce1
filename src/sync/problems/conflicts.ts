import { editableValue, freshKey } from '../../draft/origin.js';
import { orThrow } from '../../model/spec.js';
import { rekey } from '../../record/moves/keys.js';
import { resolve } from '../../record/moves/problems.js';
import { applyRemoteVersion } from '../../record/moves/remote.js';
import { lastSeen, type Row, workOf } from '../../record/row.js';
import { StorageFault } from '../../store/database/fault.js';
import type { Writer } from '../../store/database/writer.js';
import { moveRow, withCurrentKeys } from '../../store/keys.js';
import { putWork } from '../../store/save.js';
import type { Table } from '../../store/table.js';
import { isProvisional } from '../../value/ids.js';
import { equal, type JsonObject, type Key } from '../../value/json.js';
import { type Context, policyOf } from '../context.js';

/** The three versions of a conflict, as entities. */
export function sidesOf(table: Table, row: Row, theirs: JsonObject | null) {
  const entity = (side: JsonObject | null | undefined) =>
    table.peek(side && table.spec.withLocal(side, lastSeen(row)));
  return { base: entity(workOf(row)?.base), mine: entity(row.json), theirs: entity(theirs) };
}

/**
 * Settles a row's conflict with `shown`, the server's version that the choice was made against.
 * A newer one is then merged in as usual, so that a choice never overrides an edit that nobody saw.
 */
export async function resolveConflict(
  writer: Writer,
  table: Table,
  row: Row,
  shown: JsonObject | null,
  choice: unknown,
): Promise<void> {
  const { spec } = table;
  const { id, state } = row;
  const chosen =
    choice === 'mine' || choice === 'theirs' ? choice : await chosenJson(writer, table, row, shown, choice);
  let next = resolve(spec, row, shown, chosen);
  if (state.kind === 'conflict' && !equal(state.theirs, shown))
    next = applyRemoteVersion(spec, next, state.theirs);

  // A record that the server deleted comes back as a new one, under a key that the server will give.
  const needsNewKey =
    workOf(next)?.base === null && spec.layout.keySource === 'server' && !isProvisional(id[1]);
  const newKey = needsNewKey ? freshKey(table) : undefined;
  if (newKey === undefined) await putWork(writer, row, table.forStoring(next));
  else await moveRow(writer, row, undefined, rekey(spec, next, newKey));
}

/** The user's own value, written over the server's version so that undeclared fields stay. */
async function chosenJson(
  writer: Writer,
  table: Table,
  row: Row,
  shown: JsonObject | null,
  value: unknown,
): Promise<JsonObject> {
  const { spec } = table;
  const start = shown ? spec.withLocal(shown, lastSeen(row)) : (row.json ?? {});
  const { json } = orThrow(spec.edit(start, spec.snapshot(editableValue(table, start)), value), ...row.id);
  const current = await withCurrentKeys(writer, writer.tables, table, json);
  table.check(current, row.id[1]);
  return current;
}

/** Lets `onConflict` decide. If its function throws or gives an invalid record, the conflict stays for the user. */
export async function settleByPolicy(
  writer: Writer,
  context: Context,
  table: Table,
  key: Key,
): Promise<void> {
  const onConflict = policyOf(context, table)?.onConflict ?? 'ask';
  const row = onConflict === 'ask' ? undefined : await writer.row(table.name, key);
  // The clash may be with the server's rewriting of our own write. Its reply will tell.
  if (row?.state.kind !== 'conflict' || context.underWay.has(row.state.work.attempt?.id ?? '')) return;
  try {
    const { base, mine, theirs } = sidesOf(table, row, row.state.theirs);
    const choice = typeof onConflict === 'function' ? onConflict(base, mine, theirs) : onConflict;
    if (choice !== 'ask' && choice !== undefined)
      await resolveConflict(writer, table, row, row.state.theirs, choice);
  } catch (error) {
    if (error instanceof StorageFault) throw error;
    context.store.onError(error);
  }
}
