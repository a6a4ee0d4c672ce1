import { joinOperations, postponeReferences } from '../../record/moves/keys.js';
import { block } from '../../record/moves/problems.js';
import { isPending, type OutboxEntry, type PlannedOperation } from '../../record/outbox-entry.js';
import { type Reference, referencesSent } from '../../record/references.js';
import { type Row, workOf } from '../../record/row.js';
import type { Writer } from '../../store/database/writer.js';
import { locate, mayBeReplaced, rowWithCurrentKeys } from '../../store/keys.js';
import { idOf, type Queue } from '../../store/outbox/queue.js';
import { isProvisional } from '../../value/ids.js';
import { equal } from '../../value/json.js';
import type { Round } from '../round/round.js';
import { findCycles } from './cycles.js';

const PROBLEMS_OF_CREATES = ['rejected', 'uncertain', 'blocked'] as const;

/**
 * Before a push is planned, deals with the references that could not be sent as they are. It follows replaced keys,
 * breaks cycles of new records, and sets or lifts `blocked` problems. It looks only at work that has changed since
 * last time, or is blocked. True if it added an operation.
 */
export async function reviewReferences(round: Round): Promise<boolean> {
  const { outbox } = round;
  await skipReferencesTakenBack(round);
  for (let addedAny = false; ; addedAny = true) {
    const queue = await outbox.current();
    const changed = outbox.takeChanged();
    const candidates = [...changed.filter(isPending), ...queue.inState('blocked')];
    const cycles = findCycles(
      candidates.filter((entry) => queue.referrers(entry).size > 0),
      (entry) => linksOf(queue, entry).map(({ parent }) => parent),
    ).map((members) => cycleOf(queue, members));
    const toLookUp = new Map(candidates.map((entry) => [entry, referencesToLookUp(round, queue, entry)]));
    const suspects = candidates.filter((entry) => entry.state === 'blocked' || toLookUp.get(entry)?.length);
    if (cycles.length === 0 && suspects.length === 0) return addedAny;
    const added = await round
      .write(async (writer) => {
        let brokeOne = false;
        for (const cycle of cycles) brokeOne = (await breakCycle(writer, cycle)) || brokeOne;
        if (!brokeOne) await mendOrBlock(writer, suspects, toLookUp, cycles);
        return brokeOne;
      })
      .catch((error) => {
        outbox.putBackChanged(changed);
        throw error;
      });
    if (!added) return addedAny;
    // What is left of a broken cycle may be another.
    outbox.putBackChanged([...changed, ...cycles.flatMap((cycle) => [...cycle.keys()])]);
  }
}

/**
 * An operation waits for a new record that it refers to. If that record has met a problem, and a later save has
 * removed the reference or deleted the referring record, the operations are joined so that they need not wait.
 */
async function skipReferencesTakenBack(round: Round): Promise<void> {
  const queue = await round.outbox.current();
  const stopped = PROBLEMS_OF_CREATES.flatMap((state) => [...queue.inState(state)]);
  const needlesslyWaiting = stopped.flatMap((parent) => {
    const refersToParent = (operation: PlannedOperation | undefined) =>
      operation?.references.some((found) => queue.get(found) === parent);
    return [...(parent.isUnconfirmedCreate ? queue.referrers(parent) : [])].filter(
      (child) =>
        isPending(child) && refersToParent(child.operations[0]) && !refersToParent(child.operations.at(-1)),
    );
  });
  for (const { model, key } of needlesslyWaiting) {
    await round.write(async (writer) => {
      const row = await writer.row(model, key);
      if (row) writer.put(row, joinOperations(round.store.table(model).spec, row));
    });
  }
}

/** A reference from one unsent create to another. */
interface Link {
  readonly parent: OutboxEntry;
  readonly path: string;
}

/** New records that all wait for each other, each with its links to the others. */
type Cycle = ReadonlyMap<OutboxEntry, readonly Link[]>;

function linksOf(queue: Queue, entry: OutboxEntry): Link[] {
  if (!entry.isUnconfirmedCreate || entry.sentCreate) return [];
  return entry.operations[0].references.flatMap((reference) => {
    const parent = queue.get(reference);
    return parent?.isUnconfirmedCreate ? [{ parent, path: reference.path }] : [];
  });
}

function cycleOf(queue: Queue, members: readonly OutboxEntry[]): Cycle {
  const inCycle = new Set(members);
  return new Map(
    members.map((entry) => [entry, linksOf(queue, entry).filter(({ parent }) => inCycle.has(parent))]),
  );
}

/** Leaves references out of creates, for an update to add. True if the schema allowed that for any of them. */
async function breakCycle(writer: Writer, cycle: Cycle): Promise<boolean> {
  const postpone = async (entry: OutboxEntry, { parent }: Link) => {
    const [spec, row] = [writer.tables.get(entry.model)?.spec, await writer.row(entry.model, entry.key)];
    const next = spec && row && postponeReferences(spec, row, parent, writer.nextPosition());
    return !!next && !!writer.put(row, next);
  };
  const positionOf = ({ operations }: OutboxEntry) => operations[0].position;
  const links = [...cycle].flatMap(([entry, own]) => own.map((link) => [entry, link] as const));
  // Without its references to records that were made later, the cycle is sent in the order of the saves.
  let broke = false;
  for (const [entry, link] of links)
    if (positionOf(link.parent) >= positionOf(entry)) broke = (await postpone(entry, link)) || broke;
  for (const [entry, link] of links) broke ||= await postpone(entry, link);
  return broke;
}

/** The references whose record is not in the outbox, and whose key may have been replaced or given up. */
function referencesToLookUp({ store }: Round, queue: Queue, entry: OutboxEntry): Reference[] {
  const references = entry.sentCreate ? [] : entry.operations.flatMap((operation) => operation.references);
  return references.filter(
    (found) => mayBeReplaced(store.tables.get(found.model), found.key) && !queue.get(found),
  );
}

async function mendOrBlock(
  writer: Writer,
  suspects: readonly OutboxEntry[],
  toLookUp: ReadonlyMap<OutboxEntry, readonly Reference[]>,
  cycles: readonly Cycle[],
): Promise<void> {
  const lookups = new Map<string, ReturnType<typeof locate>>();
  const lookUp = (reference: Reference) => {
    const lookup = lookups.get(idOf(reference)) ?? locate(writer, reference.model, reference.key);
    lookups.set(idOf(reference), lookup);
    return lookup;
  };
  const pathsGivenUp = async ({ blockedPaths }: OutboxEntry, references: readonly Reference[]) => {
    const paths: string[] = [];
    for (const reference of references) {
      if (!mayBeReplaced(writer.tables.get(reference.model), reference.key)) continue;
      const { key, row } = await lookUp(reference);
      // A backup holds no abandoned rows, so imported work stays blocked until a record has that key.
      const isAbandoned = row ? row.state.kind === 'abandoned' : blockedPaths.includes(reference.path);
      if (isProvisional(key) ? !workOf(row) : isAbandoned) paths.push(reference.path);
    }
    return paths;
  };
  const inCycles = new Map(cycles.flatMap((cycle) => [...cycle]));

  for (const entry of new Set([...suspects, ...inCycles.keys()])) {
    const references = toLookUp.get(entry) ?? [];
    const cyclic = (inCycles.get(entry) ?? []).map(({ path }) => path);
    const targets = await Promise.all(references.map(lookUp));
    const isReplaced = targets.some(({ key }, index) => key !== references[index]?.key);
    if (
      !isReplaced &&
      equal([...(await pathsGivenUp(entry, references)), ...cyclic], [...entry.blockedPaths])
    )
      continue;

    const [table, row] = [writer.tables.get(entry.model), await writer.row(entry.model, entry.key)];
    if (!table || !row) continue;
    const givenUpIn = (from: Row) => {
      const work = workOf(from);
      const operations = work?.kind === 'create-sent' ? [] : (work?.operations ?? []);
      return pathsGivenUp(
        entry,
        operations.flatMap(({ version }) => referencesSent(table.spec, from.id, version)),
      );
    };
    let next = await rowWithCurrentKeys(writer, writer.tables, table, row);
    // A later save may have taken the reference out again.
    if ((await givenUpIn(next)).length > 0) next = joinOperations(table.spec, next);
    writer.put(row, block(next, [...(await givenUpIn(next)), ...cyclic]));
  }
}
