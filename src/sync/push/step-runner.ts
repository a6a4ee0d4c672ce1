import { HaversackError } from '../../errors.js';
import { sendLaterSaveInstead } from '../../record/moves/problems.js';
import { isPending, type OutboxEntry } from '../../record/outbox-entry.js';
import type { Refusal } from '../../record/state.js';
import { idOf, type Queue, type Step } from '../../store/outbox/queue.js';
import { isApiAway, isOffline, stopsEverything } from '../failures.js';
import { isRepeatable } from '../recovery/repeat.js';
import { RemoteError } from '../remote.js';
import type { Retries } from '../round/backoff.js';
import { LockLost } from '../round/lock.js';
import { type PhaseResult, sumOf } from '../round/result.js';
import type { Round } from '../round/round.js';
import type { Progress } from '../types.js';
import type { Ending, Runner } from './dispatch.js';
import { areRelated, type PlannedStep, unconfirmedParents } from './plan.js';
import { isGuarded } from './ready.js';
import { sendStep } from './send-step.js';
import { waitsForCreateInDoubt, waitsForFreedValue, waitsForRelated } from './waits.js';

// After this many failures in a row the server is taken to be down.
const MAX_FAILURES_IN_A_ROW = 25;
// An operation that the server fails on this often is joined with the record's next save, which may be the fix.
const MAX_FAILURES_ALONE = 3;
// How many guarded writes are made ready for each request under way, so that the network never waits for the disk.
// Any other write is made ready only when it can leave: a create is in doubt from then on, and a read grows old.
const READY_AHEAD = 4;
// Each write is compared with this many earlier operations at most, so that the cost stays bounded.
const MAX_LEFT_BEHIND = 25;

export interface PushOptions {
  readonly retries: Retries;
  /** Records that failed lately are tried too. */
  readonly ignoresBackoff: boolean;
  readonly report: (progress: Progress) => void;
  /** A pull is under way, after which lost creates are looked for. */
  readonly isDuringPull?: boolean;
  /** The models that this round has listed. */
  readonly listed?: ReadonlySet<string>;
}

/** What a round's pushes have done so far. Each push takes the result of the one before. */
export interface PushResult extends PhaseResult {
  /** By operation, the save that was tried, or Infinity after a failure. Neither is tried again in this round. */
  readonly tried: ReadonlyMap<string, number>;
  /** A reply has left a create that only a pull can find. */
  readonly leftCreatesToFind: boolean;
  /** The models that have to be listed before one of their writes can go. */
  readonly modelsToList: ReadonlySet<string>;
  /** By attempt, the refusals of repeated creates. Each stands unless a pull in this round finds the record. */
  readonly refusedRepeats: ReadonlyMap<string, Refusal>;
}

const nameOf = ({ entry, operation }: Step) => `${idOf(entry)} ${operation.position}`;

/** Takes each step of one push to its end, and gathers the push's result. */
export class StepRunner implements Runner {
  /** How many steps have been tried. */
  tries = 0;
  readonly #round: Round;
  readonly #options: PushOptions;
  readonly #tried: Map<string, number>;
  readonly #refusedRepeats: Map<string, Refusal>;
  readonly #modelsToList = new Set<string>();
  /** Positions of the operations that are being sent. */
  readonly #running = new Set<number>();
  /** What is saved into an operation that this push has finished with waits for the next, or it might never end. */
  readonly #finished = new Set<string>();
  /** Positions of the operations that were refused once, and get a second try after the earlier ones. */
  readonly #secondTries = new Set<number>();
  /** By model, positions of the latest operations that were passed over or failed, and that may free a unique value. */
  readonly #leftBehind = new Map<string, Set<number>>();
  #result: PhaseResult;
  #leftCreatesToFind: boolean;
  #failuresInARow = 0;
  #done = 0;
  /** The server did not answer a probe. Other writes are safe to try all the same. */
  #createsMustWait = false;

  constructor(round: Round, options: PushOptions, earlier: PushResult) {
    this.#round = round;
    this.#options = options;
    this.#result = sumOf(earlier);
    this.#tried = new Map(earlier.tried);
    this.#refusedRepeats = new Map(earlier.refusedRepeats);
    this.#leftCreatesToFind = earlier.leftCreatesToFind;
  }

  get result(): PushResult {
    return {
      ...this.#result,
      tried: this.#tried,
      refusedRepeats: this.#refusedRepeats,
      leftCreatesToFind: this.#leftCreatesToFind,
      modelsToList: this.#modelsToList,
    };
  }

  get isServerDown(): boolean {
    return this.#failuresInARow >= MAX_FAILURES_IN_A_ROW;
  }

  queue(): Promise<Queue> {
    return this.#round.outbox.current();
  }

  mayGoOn(queue: Queue): boolean {
    const hasChanges = (['changed', 'change-sent', 'unproven'] as const).some(
      (state) => queue.inState(state).size > 0,
    );
    return !this.isServerDown && (!this.#createsMustWait || hasChanges);
  }

  roomFor({ entry }: Step): number {
    return this.#round.connection.parallel * (isGuarded(this.#round, entry) ? READY_AHEAD : 1);
  }

  /** Whether the record's first operation may be tried in this push, as far as the record itself goes. */
  isDue(entry: OutboxEntry): boolean {
    const [operation] = entry.operations;
    const { retries, ignoresBackoff } = this.#options;
    if (!isPending(entry) || (entry.isUnconfirmedCreate && this.#createsMustWait)) return false;
    if (entry.sentCreate && !this.#willBeRepeated(entry)) return false;
    const name = nameOf({ entry, operation });
    const isTried = this.#finished.has(name) || (this.#tried.get(name) ?? 0) >= operation.savedAt;
    return !isTried && (ignoresBackoff || !retries.isWaiting(entry));
  }

  /** Whether a step belongs in the plan. */
  plans(queue: Queue, step: Step, goesLast: boolean): boolean {
    const isComing = (entry: OutboxEntry) =>
      this.#running.has(entry.operations[0].position) || this.isDue(entry);
    const isDue = !goesLast && [step.entry, ...unconfirmedParents(queue, step)].every(isComing);
    if (!isDue) this.#leaveBehind(step);
    return isDue;
  }

  async run(planned: PlannedStep, neighbours: readonly Promise<Ending>[]): Promise<Ending> {
    const step = await this.#stepNow(planned);
    const mayStart =
      step && this.isDue(step.entry) && !(await this.#isHeldBack(step)) && (await this.#isReachable(step));
    const ending = mayStart ? await this.#send(step, neighbours) : 'wrote-nothing';
    const left = (await this.queue()).at(planned.operation.position);
    if (left) this.#leaveBehind(left);
    return ending;
  }

  /** What stands at the planned position by now, if it is its record's first operation and waits for no other. */
  async #stepNow(planned: PlannedStep): Promise<PlannedStep | undefined> {
    const queue = await this.queue();
    const found = queue.at(planned.operation.position);
    const step = found && { ...planned, ...found };
    const isFirst = step && step.operation === step.entry.operations[0];
    return isFirst && !waitsForRelated(queue, this.#options.retries, step) ? step : undefined;
  }

  async #isHeldBack(step: Step): Promise<boolean> {
    const [round, { retries }, queue] = [this.#round, this.#options, await this.queue()];
    const earlier = [...(this.#leftBehind.get(step.entry.model) ?? [])].flatMap((position) =>
      position < step.operation.position ? (queue.at(position)?.entry ?? []) : [],
    );
    // Uncertain creates are in no plan, and the server may have any of them. And a create that is under way frees a
    // value too, if its record has been saved again since.
    for (const state of ['uncertain', 'create-sent'] as const) {
      for (const other of queue.inState(state, step.entry.model)) {
        if (earlier.length > 3 * MAX_LEFT_BEHIND) break;
        if (state === 'uncertain' || other.operations[0].savedAt > (other.sentCreate?.tick ?? 0))
          earlier.push(other);
      }
    }
    const isHeldBack =
      (await waitsForCreateInDoubt(
        round,
        queue,
        retries,
        step,
        (create) => !!this.#options.isDuringPull || this.#willBeRepeated(create),
      )) || (await waitsForFreedValue(round, retries, step, earlier));
    // It goes when the other record does, so it needs no timer of its own.
    if (isHeldBack) retries.forget(step.entry);
    return isHeldBack;
  }

  async #isReachable({ entry }: Step): Promise<boolean> {
    if (!entry.isUnconfirmedCreate) return true;
    try {
      await this.#probe(entry);
      return true;
    } catch (error) {
      this.#round.network.throwIfStopped();
      this.#noteFailure(error);
      this.#createsMustWait = true;
      return false;
    }
  }

  async #send(step: PlannedStep, neighbours: readonly Promise<Ending>[]): Promise<Ending> {
    const { retries, report } = this.#options;
    const { position } = step.operation;
    const overtakes = !!step.isEarly || holdsLaterSave(await this.queue(), step);
    this.tries++;
    this.#running.add(position);
    const { last, end, ...result } = await sendStep(this.#round, step, {
      retry: retries.of(step.entry),
      isListed: !!this.#options.listed?.has(step.entry.model),
      remainder: async () => {
        const next = await this.#stepNow(step);
        return next && !(await this.#isHeldBack(next)) ? next : undefined;
      },
      // It may have been refused only because it reached the server before an earlier operation did.
      secondTry: async () => {
        if (this.#secondTries.has(position)) return 'never';
        this.#secondTries.add(position);
        if (overtakes) return 'later';
        return (await Promise.all(neighbours)).includes('may-have-written') ? 'now' : 'never';
      },
    });
    this.#running.delete(position);
    this.#result = sumOf(this.#result, result);
    if (end.kind !== 'postponed') this.#finished.add(nameOf(last));
    if (end.kind === 'needs-listing') this.#modelsToList.add(last.entry.model);
    else if (end.kind !== 'postponed') {
      const backsOff = end.kind === 'failed' || end.kind === 'waiting';
      this.#tried.set(nameOf(last), backsOff ? Infinity : last.operation.savedAt);
      this.#done++;
    }
    if (end.kind === 'to-find') {
      this.#leftCreatesToFind = true;
      if (end.refusal) this.#refusedRepeats.set(end.attemptId, end.refusal);
    }
    if (end.kind === 'failed') await this.#fail(last.entry, end.error);
    else {
      if (end.kind === 'waiting') retries.noteFailure(last.entry, undefined);
      else retries.noteSuccess(step.entry);
      [this.#failuresInARow, this.#createsMustWait] = [0, false];
    }
    report({ phase: 'push', done: this.#done, total: this.#done + (await this.queue()).size });
    return end.kind === 'refused' || end.kind === 'postponed' ? 'wrote-nothing' : 'may-have-written';
  }

  /** Throws if the fault is not this record's alone. */
  async #fail(entry: OutboxEntry, error: unknown): Promise<void> {
    const isOfStorage =
      error instanceof HaversackError && ['quota', 'storage', 'closed', 'outdated'].includes(error.code);
    if (error instanceof LockLost || isOfStorage) throw error;
    // It counts against the record only if the server answers other requests.
    if (isOffline(error) && !stopsEverything(error)) {
      this.#noteFailure(error);
      await this.#probe(entry);
    }
    if (stopsEverything(error)) this.#options.retries.noteAuthOrRateLimit(entry, error);
    else this.#options.retries.noteFailure(entry, error);
    this.#failuresInARow++;
    this.#round.network.throwIfStopped();
    const isServersFault = isApiAway(error) || (error instanceof RemoteError && error.status === 503);
    if (isServersFault || this.#options.retries.failuresOf(entry) < MAX_FAILURES_ALONE) return;
    await this.#round.write(async (writer) => {
      const row = await writer.row(entry.model, entry.key);
      const joined = row && sendLaterSaveInstead(this.#round.store.table(entry.model).spec, row);
      if (joined) writer.put(row, joined);
    });
  }

  #probe({ model }: OutboxEntry): Promise<void> {
    const round = this.#round;
    return round.network.ensureReachable(round.endpoint(round.store.table(model)));
  }

  #noteFailure(error: unknown): void {
    if (!this.#result.failures.includes(error)) this.#result = sumOf(this.#result, { failures: [error] });
  }

  #willBeRepeated({ model, sentCreate }: OutboxEntry): boolean {
    const table = this.#round.store.table(model);
    return (
      !!sentCreate && !this.#refusedRepeats.has(sentCreate.id) && isRepeatable(this.#round, table, sentCreate)
    );
  }

  #leaveBehind({ entry, operation }: Step): void {
    if (entry.state === 'created' && entry.operations.length === 1) return;
    const positions = this.#leftBehind.get(entry.model) ?? new Set<number>();
    this.#leftBehind.set(entry.model, positions.add(operation.position));
    const [oldest = 0] = positions;
    if (positions.size > MAX_LEFT_BEHIND) positions.delete(oldest);
  }
}

/** A later save was joined into the step, and operations from before that save still wait. */
function holdsLaterSave(queue: Queue, { entry, operation }: Step): boolean {
  let other = queue.after(operation.position);
  for (; other && other.operation.position < operation.savedAt; other = queue.after(other.operation.position))
    if (other.entry !== entry && (other.entry.model === entry.model || areRelated(entry, other.entry)))
      return true;
  return false;
}
