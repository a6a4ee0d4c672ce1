import type { OutboxEntry } from '../../record/outbox-entry.js';
import { referencesSent } from '../../record/references.js';
import { isUnconfirmedCreate, type Row } from '../../record/row.js';
import { type Attempt, isWork, type Refusal, type StoredRequest, type Work } from '../../record/state.js';
import type { Writer } from '../../store/database/writer.js';
import { mayBeReplaced } from '../../store/keys.js';
import type { Step } from '../../store/outbox/queue.js';
import type { Table } from '../../store/table.js';
import { isProvisional } from '../../value/ids.js';
import type { Key } from '../../value/json.js';
import type { RemoteError, Write } from '../remote.js';
import type { Retry } from '../round/backoff.js';
import type { Round } from '../round/round.js';

// The second part of a push: a record's first operation becomes a request, and the attempt is stored before it leaves.

export interface Ready {
  readonly kind: 'ready';
  readonly table: Table;
  readonly key: Key;
  readonly op: Write['op'];
  readonly request: StoredRequest;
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
  /** The server has yet to show an earlier write. A later round looks again. */
  | { readonly kind: 'waiting' }
  /** It would overwrite a field that only the list shows, so the model has to be listed first. */
  | { readonly kind: 'needs-listing' }
  /** Nothing can be sent now. */
  | { readonly kind: 'nothing' }
  | { readonly kind: 'refused'; readonly refusal: Refusal; readonly savedAt: number };

/** A write that the server turned down because the record had changed, and the row that it was made from. */
export interface Stale {
  readonly refusal: Refusal;
  readonly row: Row;
  readonly ifUnchanged?: RemoteError | undefined;
}

/** What is known of a step beyond its row. */
export interface Circumstances {
  readonly stale: Stale | undefined;
  /** The record's last failure, if it has one. */
  readonly retry: Retry | undefined;
  /** Its model has been listed in this round. */
  readonly isListed: boolean;
}

/** Whether the server itself would refuse the record's next write if the record has changed. */
export function isGuarded(round: Round, entry: OutboxEntry): boolean {
  const { concurrency } = round.endpoint(round.store.table(entry.model)).policy;
  if (entry.isUnconfirmedCreate || concurrency === 'refetch') return false;
  // A DELETE has no body to carry a version field in, and most servers ignore one in its query.
  return concurrency === 'etag' ? entry.hasEtag : entry.operations[0].kind !== 'delete';
}

/** The row's work, if its first operation is still the step's and no problem holds it up. */
export function workAt(row: Row | undefined, { operation }: Step): Work | undefined {
  return row && isWork(row.state) && row.state.operations[0].position === operation.position
    ? row.state
    : undefined;
}

/** The plan has checked the references too, but another save may have come since. No provisional key may leave. */
export async function isSendable(
  writer: Writer,
  { spec }: Table,
  row: Row,
  { operations }: Work,
): Promise<boolean> {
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
