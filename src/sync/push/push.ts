import { HaversackError } from '../../errors.js';
import { forgetValidator } from '../pull/pull.js';
import { mayComeFrom } from '../recovery/find-lost-creates.js';
import type { Setbacks } from '../round/backoff.js';
import { LockLost } from '../round/lock.js';
import { inPool } from '../round/pool.js';
import { isOffline, type Round, stopsEverything } from '../round/round.js';
import { edgesInCycles, type Job } from './plan.js';
import { isRepeatable } from './prepare.js';
import { isGuarded, send } from './send.js';

// After this many failures in a row the server is taken to be down. Records that have not failed go first next time.
const MAX_FAILURES_IN_A_ROW = 25;
// A delete waits for the records that refer to it, but not for one that keeps failing.
const CHILD_PATIENCE = 3;
// An edit waits longer for the create that it may be a copy of, since going first can end in a conflict.
const TWIN_PATIENCE = 8;
// How many guarded writes are made ready for each request under way, so that the network never waits for the disk.
const READY_AHEAD = 4;

/** Sends the outbox: parents before their children, deletes the other way round, and the rest in parallel. */
export class Push {
  readonly #round: Round;
  readonly #setbacks: Setbacks;
  readonly #ignoresBackoff: boolean;
  /** For each record tried in this round, the save that was tried; Infinity if it failed. */
  readonly #tried = new Map<string, number>();
  #failuresInARow = 0;
  #done = 0;

  constructor(round: Round, setbacks: Setbacks, ignoresBackoff: boolean) {
    this.#round = round;
    this.#setbacks = setbacks;
    this.#ignoresBackoff = ignoresBackoff;
  }

  /** Repeats the creates whose reply was lost. Before a pull, this keeps it from showing them a second time. */
  async repeatCreates(jobs: readonly Job[]): Promise<void> {
    await this.#sendAll(jobs.filter((job) => job.row.entry?.attempt?.op === 'create' && this.#isDue(job)));
  }

  async run(): Promise<void> {
    // Work saved from now on starts a round of its own, so that a busy user cannot keep this one going.
    const horizon = this.#round.tick;
    // Repeats that keep failing must not use up the patience that is owed to the other records.
    this.#failuresInARow = 0;
    while (this.#failuresInARow < MAX_FAILURES_IN_A_ROW) {
      const jobs = await this.#round.queue();
      const inDoubt = jobs.filter(({ row: { entry } }) => entry?.attempt?.op === 'create' && !entry.problem);
      const free = jobs.filter((job) => !inDoubt.some((create) => this.#awaitsTwin(job, create)));
      // The others wait for the user or for another record, so no timer should wait for them.
      const unhindered = free.filter(({ row, parents }) => !row.entry?.problem && parents.length === 0);
      this.#setbacks.keepOnly(new Set(unhindered.map(({ id }) => id)));
      const due = free.filter((job) => this.#isDue(job));
      const ready = due.filter(this.#readiness(jobs, horizon));
      if (ready.length === 0) return;
      await this.#sendAll(ready, due.length);
    }
    this.#setbacks.noteOutage();
  }

  /** Gives a test of whether a job belongs to this round, and nothing has to go before it. */
  #readiness(jobs: readonly Job[], horizon: number): (job: Job) => boolean {
    const circular = edgesInCycles(jobs, (job) => job.children);
    const holdsUp = (job: Job, child: Job) =>
      !child.row.entry?.problem &&
      !child.row.refused &&
      child.parents.length === 0 &&
      this.#setbacks.count(child.id) < CHILD_PATIENCE &&
      !circular(job, child);
    const needed = new Set(
      jobs.flatMap((job) => [...job.parents.map((parent) => parent.job), ...job.children]),
    );
    return (job) =>
      ((job.row.entry?.queued ?? 0) < horizon + 1 || needed.has(job)) &&
      job.parents.length === 0 &&
      !job.children.some((child) => holdsUp(job, child) || this.#awaitsParents(child));
  }

  /**
   * It may be the second copy on screen of a create in doubt. Settling that calls a delete of the copy off, and joins
   * the edits of both, which once sent would look like someone else's.
   */
  #awaitsTwin({ table, row }: Job, create: Job): boolean {
    const attempt = create.row.entry?.attempt;
    if (!attempt || create.table !== table || !mayComeFrom(this.#round, table, row, attempt)) return false;
    if (!row.json && create.row.json) return true;
    return isRepeatable(this.#round, table, attempt) && this.#setbacks.count(create.id) < TWIN_PATIENCE;
  }

  /** Its own parents are about to be sent, so it will be too. */
  #awaitsParents({ parents, row }: Job): boolean {
    return (
      !row.entry?.problem &&
      !row.refused &&
      parents.length > 0 &&
      parents.every(({ job }) => this.#isDue(job) && (job.parents.length === 0 || this.#awaitsParents(job)))
    );
  }

  #isDue({ id, table, row }: Job): boolean {
    const { entry } = row;
    if (!entry || entry.problem || (this.#tried.get(id) ?? -1) >= entry.saved) return false;
    if (entry.attempt?.op === 'create' && !isRepeatable(this.#round, table, entry.attempt)) return false;
    return this.#ignoresBackoff || !this.#setbacks.isWaiting(id);
  }

  async #sendAll(jobs: Job[], due = jobs.length): Promise<void> {
    const [round, setbacks] = [this.#round, this.#setbacks];
    const total = this.#done + due;
    for (const table of new Set(jobs.map((job) => job.table)))
      await round.write((writer) => forgetValidator(writer, table));
    const untroubledFirst = jobs.toSorted((a, b) => setbacks.count(a.id) - setbacks.count(b.id));
    // Any other write goes as soon as it is ready: a create's doubt and a read's age both grow while it waits.
    const ahead = jobs.every(({ table, row }) => isGuarded(round, table, row)) ? READY_AHEAD : 1;
    await inPool(untroubledFirst, round.connection.parallel * ahead, async (job) => {
      if (this.#failuresInARow >= MAX_FAILURES_IN_A_ROW) return;
      this.#tried.set(job.id, Infinity);
      if (job.row.entry?.base === null && !(await this.#mayCreate(job))) return;
      try {
        await send(round, job.table, job.row, setbacks.last(job.id));
        this.#tried.set(job.id, job.row.entry?.saved ?? 0);
        setbacks.noteSuccess(job.id);
        this.#failuresInARow = 0;
      } catch (error) {
        await this.#fail(job, error);
      }
      round.report({ phase: 'push', done: ++this.#done, total });
    });
  }

  /** Without proof that the server is there, creates wait. Other writes are safe to try. */
  async #mayCreate({ table }: Job): Promise<boolean> {
    try {
      await this.#round.ensureReachable(table);
      return true;
    } catch (error) {
      this.#round.check();
      if (!this.#round.failures.includes(error)) this.#round.failures.push(error);
      return false;
    }
  }

  /** Throws if the fault is not this record's alone. */
  async #fail({ id, table }: Job, error: unknown): Promise<void> {
    const round = this.#round;
    const ofStorage =
      error instanceof HaversackError && ['quota', 'storage', 'closed', 'outdated'].includes(error.code);
    if (error instanceof LockLost || ofStorage) throw error;
    // Being offline is no mark against a record.
    if (isOffline(error) && !stopsEverything(error)) {
      round.failures.push(error);
      await round.ensureReachable(table);
    }
    if (stopsEverything(error)) this.#setbacks.excuseOnce(id, error);
    else this.#setbacks.note(id, error);
    this.#failuresInARow++;
    round.check();
  }
}
