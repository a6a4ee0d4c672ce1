import { configError } from '../../errors.js';
import {
  type Attempt,
  type Entry,
  isUnsentCreate,
  type Row,
  type StoredProblem,
} from '../../store/database/format.js';
import type { Writer } from '../../store/database/writer.js';
import { mayBeReplaced } from '../../store/keys.js';
import { creationOf, referencesSent } from '../../store/outgoing.js';
import { editedFields, tidy } from '../../store/reconcile.js';
import { putWork } from '../../store/save.js';
import type { Table } from '../../store/table.js';
import { isProvisional, uuid } from '../../value/ids.js';
import { equal, type Json, type JsonObject, type Key, withFields } from '../../value/json.js';
import type { Refusal, Write } from '../remote.js';
import type { Round } from '../round/round.js';

export interface Frozen {
  readonly attempt: Attempt;
  readonly request: Json;
}

// Each differs from the others, so only someone editing through a long outage of lost replies gets here.
const MAX_UNCONFIRMED = 32;

/** Whether a create in doubt may be sent again as it is. A clock that has gone back cannot vouch for the key's age. */
export function isRepeatable(round: Round, table: Table, attempt: Attempt): boolean {
  const ttl = round.endpoint(table).policy.idempotencyTtlMs;
  if (!attempt.idempotent || attempt.arrived || ttl === undefined || round.refusedRepeats.has(attempt.id))
    return false;
  const age = Date.now() - attempt.at;
  const serverNow = round.connection.serverTime();
  // The Date header counts whole seconds, so it may overstate an age by one.
  const serverAge =
    serverNow === undefined || attempt.serverAt === undefined ? 0 : serverNow - attempt.serverAt - 1000;
  return age >= 0 && Math.max(age, serverAge) < ttl;
}

/** Records what is about to be sent. Gives nothing if there is nothing that may be sent now. */
export async function freeze(
  writer: Writer,
  round: Round,
  table: Table,
  row: Row,
): Promise<Frozen | undefined> {
  const { entry, json } = row;
  if (!entry || entry.problem || row.refused) return undefined;
  for (const { model, key } of referencesSent(table, row)) {
    if (!mayBeReplaced(writer.tables.get(model), key)) continue;
    const parent = await writer.row(model, key);
    if (isProvisional(key) || isUnsentCreate(parent) || parent?.abandoned) return undefined;
  }
  const endpoint = round.endpoint(table);
  const { idempotencyTtlMs, concurrency } = endpoint.policy;
  const id = uuid();
  const [, key] = row.id;
  const { base } = entry;
  const unconfirmed = withLastSent(entry);
  let write: Write;
  if (!base) {
    const dto = creationOf(table, json ?? {});
    const idempotencyKey = idempotencyTtlMs === undefined ? undefined : id;
    write = {
      op: 'create',
      key: isProvisional(key) ? undefined : key,
      dto,
      fields: Object.keys(dto),
      idempotencyKey,
    };
  } else if (json) {
    // Under a precondition, writing again the fields of an unconfirmed write makes sure that it cannot land later.
    const versions = concurrency === 'refetch' ? [json] : [json, ...unconfirmed];
    const fields = [...new Set(versions.flatMap((version) => editedFields(table.spec, base, version)))];
    if (fields.length === 0) {
      writer.put(
        row,
        tidy(table.spec, { ...row, entry: { ...entry, attempt: undefined, unconfirmed: undefined } }),
      );
      return undefined;
    }
    write = { op: 'update', key, dto: withFields(base, json, fields), base, fields, etag: row.etag };
  } else write = { op: 'delete', key, base, fields: [], etag: row.etag };

  if (base && concurrency === 'etag' && row.etag === undefined) {
    throw configError(
      `${table.name} has concurrency: 'etag', but its replies show no ETag. Across origins, list it in Access-Control-Expose-Headers.`,
    );
  }
  const request = endpoint.prepare(write);
  const attempt: Attempt = {
    id,
    op: write.op,
    request: base ? null : request,
    sent: write.dto ?? null,
    tick: writer.tick,
    at: Date.now(),
    serverAt: round.connection.serverTime(),
    idempotent: write.idempotencyKey === undefined ? undefined : true,
  };
  writer.put(row, { ...row, entry: { ...entry, attempt, unconfirmed } });
  return { attempt, request };
}

function withLastSent({ attempt, unconfirmed = [] }: Entry): readonly JsonObject[] {
  const sent = attempt?.sent;
  return !sent || unconfirmed.some((earlier) => equal(earlier, sent))
    ? unconfirmed
    : [...unconfirmed, sent].slice(-MAX_UNCONFIRMED);
}

export function rejection({ status, body, issues }: Refusal): StoredProblem {
  return { kind: 'rejected', status, body, issues };
}

/** Forgets an attempt that surely had no effect. `problem` stands only if the user has not saved since. */
export async function withdraw(
  writer: Writer,
  table: Table,
  key: Key,
  attempt: Attempt,
  problem?: StoredProblem,
): Promise<void> {
  const row = await writer.row(table.name, key);
  const entry = row?.entry;
  if (!row || entry?.attempt?.id !== attempt.id) return;
  const conflict = entry.problem?.kind === 'conflict' ? entry.problem : undefined;
  const next = {
    ...entry,
    attempt: undefined,
    problem: conflict ?? (entry.saved < attempt.tick ? problem : undefined),
  };
  await putWork(writer, row, tidy(table.spec, { ...row, entry: next }));
}
