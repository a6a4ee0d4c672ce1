import type { Table } from '../../store/table.js';
import { type PullProgress, pull } from '../pull/pull.js';
import type { Job } from '../push/plan.js';
import { isRepeatable } from '../push/prepare.js';
import { Push } from '../push/push.js';
import { settleDoubts } from '../recovery/find-lost-creates.js';
import type { Setbacks } from './backoff.js';
import { LockLost } from './lock.js';
import { inPool } from './pool.js';
import type { Round } from './round.js';

export interface Agenda {
  /** `'needed'` pulls only what sending safely depends on. */
  readonly pull: 'needed' | 'changes' | 'everything';
  /** Records that failed lately are tried too. */
  readonly ignoresBackoff: boolean;
}

/** Pulls, then pushes. A phase that fails is noted in `round.failures`, and does not keep the others from running. */
export async function runRound(round: Round, agenda: Agenda, setbacks: Setbacks): Promise<void> {
  const phase = async (work: () => Promise<unknown>) => {
    round.check();
    await work().catch((error) =>
      error instanceof LockLost ? Promise.reject(error) : round.failures.push(error),
    );
  };
  const push = new Push(round, setbacks, agenda.ignoresBackoff);
  const jobs = await round.queue();
  await phase(() => push.repeatCreates(jobs));
  await pullAndSettle(round, agenda, jobs, phase);
  await phase(() => push.run());
  if (round.mustLook) {
    await pullAndSettle(round, { ...agenda, pull: 'needed' }, await round.queue(), phase);
    await phase(() => push.run());
  }
  round.check();
}

async function pullAndSettle(
  round: Round,
  agenda: Agenda,
  jobs: readonly Job[],
  phase: (work: () => Promise<unknown>) => Promise<void>,
): Promise<void> {
  const listable = [...round.store.tables.values()].filter((table) => round.endpoint(table).policy.pull);
  const tables = agenda.pull === 'needed' ? await neededFor(round, jobs, listable) : listable;
  round.listed.clear();
  const progress = new Map<Table, PullProgress>();
  const report = () => {
    const parts = [...progress.values()];
    const sum = (part: keyof PullProgress) =>
      parts.reduce((total, next) => total + (next[part] ?? Number.NaN), 0);
    round.report({
      phase: 'pull',
      done: sum('done'),
      total: Number.isNaN(sum('total')) ? undefined : sum('total'),
    });
  };
  await inPool(tables, round.connection.parallel, (table) =>
    phase(async () => {
      await pull(round, table, agenda.pull === 'everything', (made) => {
        progress.set(table, made);
        report();
      });
      const done = progress.get(table)?.done ?? 0;
      progress.set(table, { done, total: done });
    }),
  );

  if (jobs.some(({ row }) => row.entry?.attempt?.op === 'create')) await phase(() => settleDoubts(round));
}

/**
 * A create in doubt is looked for by a pull. And before a model's first create that could fall into doubt, its
 * records must be known, or an old one that looks the same could be taken for it.
 */
async function neededFor(round: Round, jobs: readonly Job[], listable: readonly Table[]): Promise<Table[]> {
  const creates = jobs.filter(({ row }) => row.entry?.base === null && !row.entry.problem);
  if (creates.length === 0) return [];
  const [listings] = await round.store.read((reader) => reader.metas('listing'));
  const known = new Set(listings.filter(({ value }) => value.fullAt !== undefined).map(({ id }) => id[1]));
  const needsPull = ({ table, row: { entry } }: Job) =>
    entry?.attempt
      ? !isRepeatable(round, table, entry.attempt)
      : !known.has(table.name) && round.endpoint(table).policy.idempotencyTtlMs === undefined;
  return listable.filter((table) => creates.some((job) => job.table === table && needsPull(job)));
}
