import type { Attempt, Row, StoredProblem } from '../../store/database/format.js';
import type { Writer } from '../../store/database/writer.js';
import { SERVER_WRITE } from '../../store/store.js';
import type { Table } from '../../store/table.js';
import { isProvisional } from '../../value/ids.js';
import { equal, type Key } from '../../value/json.js';
import { absorb } from '../pull/apply-remote.js';
import { verify } from '../pull/read-records.js';
import { type Outcome, type Refusal, RemoteError } from '../remote.js';
import type { Setback } from '../round/backoff.js';
import { isRefusal, type Round } from '../round/round.js';
import { type Acknowledged, acknowledge, type Confirmation } from './apply.js';
import { type Frozen, freeze, isRepeatable, rejection, withdraw } from './prepare.js';

// A record that others change this often is tried again in a later round.
const MAX_TRIES = 8;
// A server answers 409 while it is still at work on an idempotency key, but not for ever.
const MAX_BUSY_REPEATS = 5;
// A 409 to the first try is a refusal as a rule, but the browser may have sent that request twice.
const MAX_FIRST_BUSY_REPEATS = 2;

interface Stale {
  readonly refusal: Refusal;
  readonly row: Row;
}

/** A create has had no other answer than 409. */
class BusyFromTheStart extends RemoteError {}

/** Sends one record's work, and then whatever was saved meanwhile, until it is settled or has to wait. */
export async function send(
  round: Round,
  table: Table,
  first: Row,
  setback: Setback | undefined,
): Promise<void> {
  let row: Row | undefined = first;
  let stale: Stale | undefined;
  for (let tries = 0; row?.entry && !row.entry.problem; tries++) {
    let key: Key = row.id[1];
    if (tries === MAX_TRIES) {
      if (!stale) return;
      throw new RemoteError(
        'remote',
        `${table.name} ${JSON.stringify(key)} keeps changing on the server; it is tried again later.`,
        { model: table.name, key, mayHaveArrived: false },
      );
    }
    const prepared: Prepared = row.entry.base
      ? await prepareChange(round, table, row, stale)
      : await prepareCreate(round, table, key);
    if (!prepared) return;
    if (prepared !== 'again') {
      const { attempt, repeat } = prepared;
      const outcome = await deliver(round, table, key, prepared);
      stale = outcome.kind === 'stale' ? { refusal: outcome, row: prepared.row } : undefined;
      if (outcome.kind === 'done') {
        const acknowledged = await confirm(round, table, key, prepared, outcome);
        if (acknowledged?.settled) return;
        key = acknowledged?.key ?? key;
      } else if (repeat || (outcome.status === 409 && attempt.idempotent && isProvisional(key)))
        await refusedInDoubt(round, table, key, prepared, outcome, setback);
      else await refused(round, table, key, attempt, stale ? undefined : rejection(outcome));
    }
    row = await round.store.glance((reader) => reader.row(table.name, key));
  }
}

type Ready = Frozen & { readonly row: Row; readonly repeat?: boolean };
/** 'again' if the record changed under our hands; undefined if nothing can be sent now. */
type Prepared = Ready | 'again' | undefined;

async function prepareCreate(round: Round, table: Table, key: Key): Promise<Prepared> {
  await round.ensureReachable(table);
  round.check();
  // Durable, because a create that was sent and then forgotten would be sent again.
  return round.write(async (writer) => {
    const row = await writer.row(table.name, key);
    if (!row?.entry || row.entry.base) return 'again';
    const { attempt } = row.entry;
    if (attempt)
      return isRepeatable(round, table, attempt)
        ? { attempt, request: attempt.request, row, repeat: true }
        : undefined;
    const frozen = await freeze(writer, round, table, row);
    return frozen && { ...frozen, row };
  }, true);
}

/** Whether the server itself would refuse this row's write if the record has changed. */
export function isGuarded(round: Round, table: Table, { entry, etag, json }: Row): boolean {
  const { concurrency } = round.endpoint(table).policy;
  // A DELETE has no body to carry a version field in, and most servers ignore one in its query.
  return !!entry?.base && (concurrency === 'etag' ? !!etag : concurrency !== 'refetch' && !!json);
}

/** Reads and merges first, unless a precondition will catch a change and no earlier write of ours is in doubt. */
async function prepareChange(
  round: Round,
  table: Table,
  known: Row,
  stale: Stale | undefined,
): Promise<Prepared> {
  const key = known.id[1];
  const needsRead = (row: Row) =>
    !isGuarded(round, table, row) ||
    !!(stale || row.entry?.attempt || row.entry?.unconfirmed?.length || row.refused);
  const asOf = round.tick;
  const sighting = needsRead(known)
    ? await round.read(table, key).catch((error) => (isRefusal(error) ? error : Promise.reject(error)))
    : undefined;
  round.check();
  return round.writeInGroup(async (writer) => {
    const unreadable =
      sighting instanceof RemoteError ? { status: sighting.status, body: null, issues: [] } : undefined;
    if (sighting && !(sighting instanceof RemoteError)) {
      const { doubtful } = await absorb(writer, round, table, [sighting], { by: 'read', asOf });
      if (doubtful.length > 0) return 'again';
    }
    const row = await writer.row(table.name, key);
    if (!row?.entry || row.entry.problem) return undefined;
    if (!row.entry.base || (!sighting && needsRead(row))) return 'again';
    // Refused as stale, yet nothing has changed: the server means something else by it.
    const unchanged =
      stale &&
      stale.row.etag === row.etag &&
      equal(stale.row.entry?.base, row.entry.base) &&
      stale.row.rev === row.rev;
    const refusal = unreadable ?? (unchanged ? stale.refusal : undefined);
    if (refusal)
      return void writer.put(row, { ...row, entry: { ...row.entry, problem: rejection(refusal) } });
    const frozen = await freeze(writer, round, table, row);
    return frozen && { ...frozen, row };
  });
}

// What became of a request is worth keeping even after a takeover, so the writes that store it do not check the lease.

async function deliver(
  round: Round,
  table: Table,
  key: Key,
  { attempt, request, repeat }: Ready,
): Promise<Outcome> {
  let left = false;
  try {
    return await round.exchange(async (signal) => {
      if (round.mayBeReplaced) await round.write(() => {});
      left = true;
      return round.endpoint(table).send(request, signal);
    });
  } catch (error) {
    // A gateway may answer 503 after the write, so a status is believed only where doubt would need the user.
    const doubtIsCheap = attempt.idempotent || attempt.op !== 'create';
    const harmless =
      !left || (error instanceof RemoteError && !error.mayHaveArrived && !(doubtIsCheap && error.status));
    const forget = (writer: Writer) => withdraw(writer, table, key, attempt);
    // After a takeover, another tab may have sent it under that key.
    if (harmless && !repeat)
      await (attempt.idempotent ? round.write(forget) : round.store.write(SERVER_WRITE, forget));
    throw error;
  }
}

async function confirm(
  round: Round,
  table: Table,
  key: Key,
  { attempt, repeat }: Ready,
  outcome: Confirmation,
): Promise<Acknowledged | undefined> {
  const acknowledged = await round.store.writeInGroup((writer) =>
    acknowledge(writer, round, table, key, attempt, outcome),
  );
  round.pushed++;
  round.mustLook ||= !acknowledged && attempt.op === 'create';
  // A repeat is answered as the first request was, however long ago.
  if (acknowledged && (acknowledged.mustRead || repeat)) {
    // The write stands whatever becomes of this read; a later pull makes up for it.
    await verify(round, table, [{ key: acknowledged.key }], false).catch((error) =>
      error instanceof RemoteError ? undefined : Promise.reject(error),
    );
  }
  return acknowledged;
}

async function refused(
  round: Round,
  table: Table,
  key: Key,
  attempt: Attempt,
  problem: StoredProblem | undefined,
): Promise<void> {
  await round.store.write(SERVER_WRITE, (writer) => withdraw(writer, table, key, attempt, problem));
  // Under a key of our own, a refused create may mean that the record is there already.
  if (attempt.op === 'create' && table.spec.layout.keySource === 'client')
    await verify(round, table, [{ key }], false);
}

/** A refusal of a repeat may come from a check ahead of the server's memory of keys, so it proves nothing alone. */
async function refusedInDoubt(
  round: Round,
  table: Table,
  key: Key,
  { attempt, repeat }: Ready,
  refusal: Refusal,
  setback: Setback | undefined,
): Promise<void> {
  const { status } = refusal;
  const onlyBusy = status === 409 && (!repeat || setback?.error instanceof BusyFromTheStart);
  const patience = onlyBusy ? MAX_FIRST_BUSY_REPEATS : MAX_BUSY_REPEATS;
  if (status === 409 && (!repeat || (setback?.count ?? 0) < patience)) {
    const message = `The server may still be at work on a new record of ${table.name}.`;
    const details = { model: table.name, key, status, mayHaveArrived: true };
    throw new (onlyBusy ? BusyFromTheStart : RemoteError)('remote', message, details);
  }
  round.mustLook = true;
  const findable = round.endpoint(table).policy.pull || table.spec.layout.keySource === 'client';
  if (onlyBusy || (findable && (status === 400 || status === 422)))
    return void round.refusedRepeats.set(attempt.id, refusal);
  await round.store.write(SERVER_WRITE, async (writer) => {
    const row = await writer.row(table.name, key);
    if (row?.entry?.attempt?.id !== attempt.id) return;
    writer.put(row, {
      ...row,
      entry: { ...row.entry, attempt: { ...row.entry.attempt, idempotent: undefined } },
    });
  });
}
