import { isUnsentCreate, type Row } from '../../store/database/format.js';
import { startingWith } from '../../store/database/reader.js';
import type { Writer } from '../../store/database/writer.js';
import { marks } from '../../store/indexes/index-keys.js';
import { locate, mayBeReplaced, rowWithKey } from '../../store/keys.js';
import { referencesSent } from '../../store/outgoing.js';
import type { Table } from '../../store/table.js';
import { isProvisional } from '../../value/ids.js';
import { equal, type Key } from '../../value/json.js';

/** One outbox entry, with the others that must go before it. */
export interface Job {
  readonly id: string;
  readonly table: Table;
  row: Row;
  /** The unsent creates that it refers to. */
  readonly parents: { job: Job; path: string }[];
  /** For a delete, the entries that refer to it, or did. */
  readonly children: Job[];
}

function idOf(model: string, key: Key): string {
  return JSON.stringify([model, key]);
}

/** Reads the outbox in order, links its entries, and sets or lifts the `blocked` problems. */
export async function readQueue(writer: Writer): Promise<Job[]> {
  const jobs = new Map<string, Job>();
  for (const row of await writer.range(startingWith(marks.outbox()))) {
    const table = writer.tables.get(row.id[0]);
    const id = idOf(...row.id);
    if (table) jobs.set(id, { id, table, row, parents: [], children: [] });
  }
  const located = new Map<string, ReturnType<typeof locate>>();
  const dead = new Map<Job, string[]>();
  for (const job of jobs.values()) {
    const { table, row } = job;
    for (const { model, key } of [
      ...table.spec.referencesIn(row.entry?.base),
      ...referencesSent(table, row),
    ]) {
      const parent = jobs.get(idOf(model, key));
      if (parent && parent !== job && !parent.row.json) parent.children.push(job);
    }
    // A frozen create goes as it is, whatever has been saved since.
    const paths: string[] = [];
    for (const { model, key, path } of row.entry?.attempt?.op === 'create'
      ? []
      : referencesSent(table, row)) {
      const id = idOf(model, key);
      if (!mayBeReplaced(writer.tables.get(model), key)) continue;
      const lookup = jobs.has(id) ? { key, row: undefined } : (located.get(id) ?? locate(writer, model, key));
      if (lookup instanceof Promise) located.set(id, lookup);
      const target = lookup instanceof Promise ? await lookup : lookup;
      // The key was replaced while this model was left out of the cache.
      if (target.key !== key)
        job.row = writer.put(job.row, rowWithKey(table, job.row, model, key, target.key));
      const parent = jobs.get(idOf(model, target.key));
      if (parent && (isUnsentCreate(parent.row) || isProvisional(target.key)))
        job.parents.push({ job: parent, path });
      else if (isProvisional(target.key) || target.row?.abandoned) paths.push(path);
    }
    dead.set(job, paths);
  }
  const circular = edgesInCycles([...jobs.values()], (job) => job.parents.map((parent) => parent.job));
  for (const [job, paths] of dead) {
    paths.push(...job.parents.filter((parent) => circular(job, parent.job)).map(({ path }) => path));
    const { entry } = job.row;
    const problem = paths.length > 0 ? { kind: 'blocked' as const, paths } : undefined;
    const standing = entry?.problem;
    if (!entry || (standing ? standing.kind !== 'blocked' || equal([...standing.paths], paths) : !problem))
      continue;
    job.row = writer.put(job.row, { ...job.row, entry: { ...entry, problem } });
  }
  return [...jobs.values()];
}

/** Gives a test of whether the edge from one job to another lies on a cycle. */
export function edgesInCycles(
  jobs: readonly Job[],
  next: (job: Job) => readonly Job[],
): (from: Job, to: Job) => boolean {
  // Peeling off the jobs that lead nowhere leaves, as a rule, none to search.
  const left = new Map(jobs.map((job) => [job, next(job).length]));
  const incoming = new Map(jobs.map((job): [Job, Job[]] => [job, []]));
  for (const job of jobs) for (const target of next(job)) incoming.get(target)?.push(job);
  const peeled = jobs.filter((job) => left.get(job) === 0);
  for (const job of peeled) {
    left.delete(job);
    for (const source of incoming.get(job) ?? []) {
      const count = (left.get(source) ?? 0) - 1;
      left.set(source, count);
      if (count === 0) peeled.push(source);
    }
  }
  return (from, to) => {
    const reached = new Set(left.has(to) ? [to] : []);
    for (const job of reached) for (const target of next(job)) if (left.has(target)) reached.add(target);
    return reached.has(from);
  };
}
