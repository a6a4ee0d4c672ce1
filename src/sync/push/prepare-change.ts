import { configError, nameRecord } from '../../errors.js';
import { editedFields } from '../../record/fields.js';
import { skipOperation, startChange } from '../../record/moves/send.js';
import { type OutboxEntry, outboxEntryOf } from '../../record/outbox-entry.js';
import { writesInDoubt } from '../../record/rebase.js';
import type { Row } from '../../record/row.js';
import { bareAnswer, type Changed, type ChangeSent, isWork, type Work } from '../../record/state.js';
import type { Writer } from '../../store/database/writer.js';
import type { Step } from '../../store/outbox/queue.js';
import type { Table } from '../../store/table.js';
import { uuid } from '../../value/ids.js';
import { equal, withFields } from '../../value/json.js';
import { isRefusal } from '../failures.js';
import { applyOutsideList } from '../pull/intake.js';
import { mayBeUnshown } from '../pull/shapes.js';
import { RemoteError, type Write } from '../remote.js';
import type { Round } from '../round/round.js';
import { type Circumstances, isGuarded, isSendable, noteWrite, type Prepared, workAt } from './ready.js';

/**
 * Reads the record and merges first, unless the server's own check will catch a change. After a lost reply it always
 * reads: the merge then drops from the outbox whatever has arrived, and only the rest is sent again.
 */
export async function prepareChange(
  round: Round,
  table: Table,
  step: Step,
  circumstances: Circumstances,
  readsAnyway = false,
): Promise<Prepared> {
  const { key } = step.entry;
  const { stale, isListed } = circumstances;
  const { concurrency, pull, writesWholeRecord } = round.endpoint(table).policy;
  const needsRead = (entry: OutboxEntry | undefined) => !entry || entry.mustRead || !isGuarded(round, entry);
  const asOf = round.tick;
  const answer =
    readsAnyway || stale || needsRead(step.entry)
      ? await round.read(table, key).catch((error) => (isRefusal(error) ? error : Promise.reject(error)))
      : undefined;
  round.network.throwIfStopped();
  const prepared = await round.writeInGroup(async (writer): Promise<Prepared | 'must-read'> => {
    const confirmsAbsence = !!stale && ![409, 412].includes(stale.refusal.status);
    const record = answer instanceof RemoteError ? undefined : answer;
    const applied =
      record &&
      (await applyOutsideList(writer, round, table, [record], { by: 'read', asOf, confirmsAbsence }));
    const row = await writer.row(table.name, key);
    const work = workAt(row, step);
    if (!row || !work?.base || work.kind === 'unproven' || applied?.outdated.length)
      return { kind: 'recheck' };
    const {
      base,
      operations: [{ savedAt, version }],
    } = work;
    const overwritten = () =>
      version && !writesWholeRecord ? editedFields(table.spec, base, version) : table.spec.root.fieldNames;
    if (!answer) {
      // The server's check only shows that the record is unchanged, not that we have seen all of it.
      const isBlind =
        row.isPartial || overwritten().some((field) => mayBeUnshown(writer, table, base, field));
      if (isBlind || needsRead(outboxEntryOf(table.spec, row))) return 'must-read';
    }
    if (answer instanceof RemoteError)
      return { kind: 'refused', refusal: bareAnswer(answer.status), savedAt };
    // It is too new for the replica, and we lack what the server has filled in: an ETag, a version, the ids of lines.
    if (
      record?.json === null &&
      (work.baseUnread || (concurrency !== 'refetch' && stale) || (concurrency === 'etag' && !row.etag))
    )
      return { kind: 'waiting' };
    // The server called the write stale, yet the record has not changed. So treat that as an ordinary refusal.
    if (stale && isSameAs(stale.row, row, work)) {
      if (stale.ifUnchanged) throw stale.ifUnchanged;
      return { kind: 'refused', refusal: stale.refusal, savedAt };
    }
    const unshown = pull && applied?.partial[0]?.unshown.find((field) => overwritten().includes(field));
    if (unshown) {
      const fullTick = (await writer.meta('listing', table.name))?.fullTick ?? 0;
      if (row.isPartial ? fullTick < row.stamp : !isListed) return { kind: 'needs-listing' };
      if (row.isPartial)
        throw configError(
          `${nameRecord(table.name, key)} is not sent, as it would overwrite "${unshown}", which neither its GET nor the list shows. Set \`itemParams\`.`,
        );
    }
    return (await isSendable(writer, table, row, work))
      ? storeChange(writer, round, table, row, work)
      : { kind: 'nothing' };
  });
  return prepared === 'must-read' ? prepareChange(round, table, step, circumstances, true) : prepared;
}

function isSameAs(earlier: Row, row: Row, { base }: Work): boolean {
  return (
    earlier.etag === row.etag &&
    earlier.rev === row.rev &&
    isWork(earlier.state) &&
    equal(earlier.state.base, base)
  );
}

function storeChange(
  writer: Writer,
  round: Round,
  table: Table,
  row: Row,
  work: Changed | ChangeSent,
): Prepared {
  const endpoint = round.endpoint(table);
  const { concurrency } = endpoint.policy;
  const [key, { etag }, { base }, [{ version, savedAt }]] = [row.id[1], row, work, work.operations];
  let write: Write = { op: 'delete', key, base, fields: [], etag };
  if (version) {
    // An unanswered write may still be on its way. If we write its fields again, the ETag or version
    // changes, and the server will refuse the delayed request.
    // And one that the server has answered may have landed, though a lagging replica does not show it.
    const overwritesDoubts = concurrency !== 'refetch' || work.attempt?.wasAnswered;
    const versions = overwritesDoubts ? [version, ...writesInDoubt(work)] : [version];
    const fields = [...new Set(versions.flatMap((one) => editedFields(table.spec, base, one)))];
    if (fields.length === 0) {
      writer.put(row, skipOperation(table.spec, row, work));
      return { kind: 'nothing' };
    }
    write = { op: 'update', key, dto: withFields(base, version, fields), base, fields, etag };
  }
  if (concurrency === 'etag' && etag === undefined) {
    throw configError(
      `${table.name} has concurrency: 'etag', but its replies show no ETag. Across origins, list it in Access-Control-Expose-Headers.`,
    );
  }
  const request = endpoint.prepare(write);
  const attempt = { id: uuid(), tick: writer.tick, sent: write.dto ?? null };
  writer.put(row, startChange(row, work, attempt));
  noteWrite(writer, table, write.op);
  return { kind: 'ready', table, key, op: write.op, request, attempt, savedAt, row };
}
