import { HaversackError, nameRecord } from '../../errors.js';
import { captured } from '../../model/codecs/capture.js';
import { discard, retry } from '../../record/moves/problems.js';
import { type Row, remoteVersion } from '../../record/row.js';
import { isProblem, lastOperation, type Problem } from '../../record/state.js';
import type { Writer } from '../../store/database/writer.js';
import { placementOf } from '../../store/outbox/placement.js';
import { putWork } from '../../store/save.js';
import { type Store, USER_COMMIT } from '../../store/store.js';
import type { Table } from '../../store/table.js';
import { equal, isKey, type Key } from '../../value/json.js';
import { adopt } from '../push/take-key.js';
import { resolveConflict } from './conflicts.js';

/** Whether a server's record is known to have been made by another create of ours than `creator`'s. */
export function isFromAnotherCreate(found: Row | undefined, creator: Row): boolean {
  return found?.stableKey !== undefined && found.stableKey !== (creator.stableKey ?? creator.id[1]);
}

/**
 * The user's decisions on a problem, as it stood in `shownRow` when it was listed. A decision settles no more than the
 * user was shown, so each first checks that nothing it would touch has changed since.
 */
export function waysOut(store: Store, table: Table, shownRow: Row, shown: Problem) {
  const { spec } = table;
  const [model, key] = shownRow.id;
  const subject = nameRecord(model, key);
  const decide = (work: (writer: Writer, row: Row, problem: Problem) => Promise<unknown>) =>
    store.write(USER_COMMIT, async (writer) => {
      const row = await writer.row(model, key);
      if (!row || !isProblem(row.state) || row.state.kind !== shown.kind) {
        const message = `This problem of ${subject} no longer stands. List the problems again.`;
        throw new HaversackError('not-found', message, { model, key });
      }
      await work(writer, row, row.state);
    });
  const throwIfChanged = (hasChanged: boolean) => {
    const message = `${subject} has changed since this problem was listed. List the problems again.`;
    if (hasChanged) throw new HaversackError('conflict', message, { model, key });
  };

  return {
    discard: () =>
      decide((writer, row, { work }) => {
        throwIfChanged(lastOperation(work).savedAt !== lastOperation(shown.work).savedAt);
        return putWork(writer, row, discard(spec, row));
      }),

    retry: () =>
      decide(async (writer, row, problem) => {
        if (problem.kind === 'uncertain' && shown.kind === 'uncertain') {
          const hasNewCandidate = problem.candidates.some((found) => !shown.candidates.includes(found));
          throwIfChanged(hasNewCandidate || problem.work.attempt.id !== shown.work.attempt.id);
        }
        return putWork(writer, row, retry(spec, row, await placementOf(writer, table, row, row.json)));
      }),

    adopt: (match: Key) =>
      decide(async (writer, row) => {
        const found = isKey(match) ? await writer.row(model, match) : undefined;
        if (!found || !remoteVersion(found))
          throw table.notFound(match, "Adopt one of the server's records; refresh() fetches one.");
        if (isFromAnotherCreate(found, row)) {
          const message = `${nameRecord(model, match)} is another record made here. Retry or discard ${subject}.`;
          throw new HaversackError('conflict', message, { model, key });
        }
        await adopt(writer, table, row, found);
      }),

    async resolve(given: unknown) {
      const choice = captured(given, [spec.root]);
      await decide(async (writer, row, problem) => {
        if (problem.kind !== 'conflict' || shown.kind !== 'conflict') return;
        // 'mine' also keeps a save made since, as long as that wins no clash that the user has not seen.
        const keepsLaterSave = choice === 'mine' && problem.paths.every((path) => shown.paths.includes(path));
        throwIfChanged(
          !equal(problem.work.base, shown.work.base) || (row.rev !== shownRow.rev && !keepsLaterSave),
        );
        await resolveConflict(writer, table, row, shown.theirs, choice);
      });
    },
  };
}
