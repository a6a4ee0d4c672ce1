import { editableValue, freshKey } from '../../draft/origin.js';
import { orThrow } from '../../model/spec.js';
import type { Row } from '../../store/database/format.js';
import type { Writer } from '../../store/database/writer.js';
import { moveRow, rowWithKey, withCurrentKeys } from '../../store/keys.js';
import { withResolution, withServerVersion } from '../../store/reconcile.js';
import { putWork } from '../../store/save.js';
import type { Table } from '../../store/table.js';
import { isProvisional } from '../../value/ids.js';
import { equal, type JsonObject, type Key } from '../../value/json.js';
import { type Context, policyOf } from '../context.js';

/** The three versions of a conflict, as entities. */
export function sidesOf(table: Table, { entry, json }: Row, theirs: JsonObject | null) {
  const entity = (side: JsonObject | null | undefined) =>
    table.peek(side && table.spec.withLocal(side, json ?? entry?.removed));
  return { base: entity(entry?.base), mine: entity(json), theirs: entity(theirs) };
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
  const [model, key] = row.id;
  const problem = row.entry?.problem;
  const start = shown ? spec.withLocal(shown, row.json ?? row.entry?.removed) : (row.json ?? {});
  const chosen =
    choice === 'mine' || choice === 'theirs'
      ? choice
      : await withCurrentKeys(
          writer,
          writer.tables,
          table,
          orThrow(spec.edit(start, spec.snapshot(editableValue(table, start)), choice), model, key).json,
        );
  if (typeof chosen === 'object') table.check(chosen, key);
  let next = withResolution(spec, row, shown, chosen);
  if (problem?.kind === 'conflict' && !equal(problem.theirs, shown))
    next = withServerVersion(spec, next, problem.theirs);

  // A record that the server deleted comes back as a new one, under a key that the server will give.
  const reborn =
    next.entry?.base === null && spec.layout.keySource === 'server' && !isProvisional(key)
      ? freshKey(table)
      : undefined;
  if (reborn === undefined) await putWork(writer, row, next);
  else
    await moveRow(writer, row, undefined, {
      ...rowWithKey(table, next, model, key, reborn),
      id: [model, reborn],
      stamp: 0,
      born: 0,
    });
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
  const problem = row?.entry?.problem;
  if (!row || problem?.kind !== 'conflict') return;
  try {
    const { base, mine, theirs } = sidesOf(table, row, problem.theirs);
    const choice = typeof onConflict === 'function' ? onConflict(base, mine, theirs) : onConflict;
    if (choice !== 'ask' && choice !== undefined)
      await resolveConflict(writer, table, row, problem.theirs, choice);
  } catch (error) {
    context.store.onError(error);
  }
}
