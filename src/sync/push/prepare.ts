import { configError } from '../../errors.js';
import { editedFields, fieldsToCreate } from '../../record/fields.js';
import { skipOperation, startChange, startCreate } from '../../record/moves/send.js';
import { type OutboxEntry, outboxEntryOf } from '../../record/outbox-entry.js';
import { writesInDoubt } from '../../record/rebase.js';
import { referencesSent } from '../../record/references.js';
import { isUnconfirmedCreate, type Row } from '../../record/row.js';
import {
  type Attempt,
  type Changed,
  type ChangeSent,
  isWork,
  type Refusal,
  type Work,
} from '../../record/state.js';
import type { Writer } from '../../store/database/writer.js';
import { mayBeReplaced } from '../../store/keys.js';
import type { Step } from '../../store/outbox/queue.js';
import type { Table } from '../../store/table.js';
import { isProvisional, uuid } from '../../value/ids.js';
import { equal, type Json, type Key, withFields } from '../../value/json.js';
import { isRefusal } from '../failures.js';
import { applyOutsideList } from '../pull/intake.js';
import { isRepeatable } from '../recovery/repeat.js';
import { RemoteError, type Write } from '../remote.js';
import type { Round } from '../round/round.js';

// The second part of a push: a record's first operation becomes a request, and the attempt is stored before it leaves.

export interface Ready {
  readonly kind: 'ready';
  readonly table: Table;
  readonly key: Key;
  readonly op: Write['op'];
  readonly request: Json;
  readonly attempt: Attempt;
  /** The operation's last save, which is the latest that the request can hold. */
  readonly savedAt: number;
  /** The same create has been sent before, under the same idempotency key. */
  readonly isRepeat?: boolean;
  /** The row as it was before the attempt. */
  readonly row: Row;
}

export type Prepared =
  | Ready
  /** The record has changed meanwhile, and must be looked at again. */
  | { readonly kind: 'recheck' }
  /** Nothing can be sent now. */
  | { readonly kind: 'nothing' }
  | { readonly kind: 'refused'; readonly refusal: Refusal; readonly savedAt: number };

/** A write that the server turned down because the record had changed, and the row that it was made from. */
export interface Stale {
  readonly refusal: Refusal;
  readonly row: Row;
}

export function prepare(round: Round, step: Step, stale: Stale | undefined): Promise<Prepared> {
  const table = round.store.table(step.entry.model);
  return step.entry.isUnconfirmedCreate
    ? prepareCreate(round, table, step)
    : prepareChange(round, table, step, stale);
}

/** Whether the server itself would refuse the record's next write if the record has changed. */
export function isGuarded(round: Round, entry: OutboxEntry): boolean {
  const { concurrency } = round.endpoint(round.store.table(entry.model)).policy;
  if (entry.isUnconfirmedCreate || concurrency === 'refetch') return false;
  // A DELETE has no body to carry a version field in, and most servers ignore one in its query.
  return concurrency === 'etag' ? entry.hasEtag : entry.operations[0].kind !== 'delete';
}

/** The row's work, if its first operation is still the step's and no problem holds it up. */
function workAt(row: Row | undefined, { operation }: Step): Work | undefined {
  return row && isWork(row.state) && row.state.operations[0].position === operation.position
    ? row.state
    : undefined;
}

async function prepareCreate(round: Round, table: Table, step: Step): Promise<Prepared> {
  const { key } = step.entry;
  const endpoint = round.endpoint(table);
  // A create that gets no answer is in doubt. Being plainly offline must not lead to that.
  await round.network.ensureReachable(endpoint);
  round.network.throwIfStopped();
  const store = async (writer: Writer): Promise<Prepared> => {
    const [row, listing] = await Promise.all([
      writer.row(table.name, key),
      writer.meta('listing', table.name),
    ]);
    const work = workAt(row, step);
    if (!row || !work || work.base) return { kind: 'recheck' };
    const [{ version, savedAt }] = work.operations;
    const ready = { kind: 'ready', table, key, op: 'create', savedAt, row } as const;
    if (work.kind === 'create-sent') {
      const { attempt } = work;
      if (!isRepeatable(round, table, attempt)) return { kind: 'nothing' };
      return { ...ready, attempt, request: attempt.request, isRepeat: true };
    }
    // It was saved again after the push had found that it need not wait.
    if (savedAt !== step.operation.savedAt) return { kind: 'recheck' };
    if (!version || !(await isSendable(writer, table, row, work))) return { kind: 'nothing' };
    const [id, dto] = [uuid(), fieldsToCreate(table.spec, version)];
    const isIdempotent = endpoint.policy.idempotencyTtlMs !== undefined;
    const request = endpoint.prepare({
      op: 'create',
      key: isProvisional(key) ? undefined : key,
      dto,
      fields: Object.keys(dto),
      idempotencyKey: isIdempotent ? id : undefined,
    });
    const attempt = {
      id,
      tick: writer.tick,
      sent: dto,
      request,
      at: Date.now(),
      serverAt: round.connection.serverTime(),
      recovery: isIdempotent ? 'repeat' : 'search',
      beforeFirstListing: (endpoint.policy.pull && listing?.fullAt === undefined) || undefined,
    } as const;
    writer.put(row, startCreate(row, work, attempt));
    noteWrite(writer, table, 'create');
    return { ...ready, attempt, request };
  };
  // Durable, because a create that was sent and then forgotten would be sent again.
  return round.write(store, { durable: true });
}

/**
 * Reads the record and merges first, unless the server's own check will catch a change. After a lost reply it always
 * reads: the merge then drops from the outbox whatever has arrived, and only the rest is sent again.
 */
async function prepareChange(
  round: Round,
  table: Table,
  step: Step,
  stale: Stale | undefined,
): Promise<Prepared> {
  const { key } = step.entry;
  const needsRead = (entry: OutboxEntry | undefined) =>
    !entry || !!stale || entry.mustRead || !isGuarded(round, entry);
  const asOf = round.tick;
  const answer = needsRead(step.entry)
    ? await round.read(table, key).catch((error) => (isRefusal(error) ? error : Promise.reject(error)))
    : undefined;
  round.network.throwIfStopped();
  return round.writeInGroup(async (writer): Promise<Prepared> => {
    if (answer && !(answer instanceof RemoteError)) {
      const { outdated } = await applyOutsideList(writer, round, table, [answer], { by: 'read', asOf });
      if (outdated.length > 0) return { kind: 'recheck' };
    }
    const row = await writer.row(table.name, key);
    const work = workAt(row, step);
    if (!row || !work?.base || (!answer && needsRead(outboxEntryOf(table.spec, row))))
      return { kind: 'recheck' };
    const [{ savedAt }] = work.operations;
    if (answer instanceof RemoteError)
      return { kind: 'refused', refusal: { status: answer.status, body: null, issues: [] }, savedAt };
    // The server called the write stale, yet the record has not changed. So treat that as an ordinary refusal.
    if (stale && isSameAs(stale.row, row, work)) return { kind: 'refused', refusal: stale.refusal, savedAt };
    return (await isSendable(writer, table, row, work))
      ? storeChange(writer, round, table, row, work)
      : { kind: 'nothing' };
  });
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
    const versions = concurrency === 'refetch' ? [version] : [version, ...writesInDoubt(work)];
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

/** The plan has checked the references too, but another save may have come since. No provisional key may leave. */
async function isSendable(writer: Writer, { spec }: Table, row: Row, { operations }: Work): Promise<boolean> {
  if (row.invalidRemote) return false;
  for (const { model, key } of referencesSent(spec, row.id, operations[0].version)) {
    if (!mayBeReplaced(writer.tables.get(model), key)) continue;
    const parent = await writer.row(model, key);
    if (isProvisional(key) || isUnconfirmedCreate(parent) || parent?.state.kind === 'abandoned') return false;
  }
  return true;
}

/** Tells the model's listings that a write of ours is changing the list under them. */
export function noteWrite(writer: Writer, { name }: Table, op: Write['op']): void {
  const { tick } = writer;
  writer.noteOnModel(name, {
    changedOutsideListAt: tick,
    writeSentAt: tick,
    ...(op === 'delete' && { deleteSentAt: tick }),
  });
}
