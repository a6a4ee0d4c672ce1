import { HaversackError, listIssues, nameRecord } from '../../errors.js';
import { type Entry, type Row, type StoredProblem, serverVersion } from '../../store/database/format.js';
import { startingWith } from '../../store/database/reader.js';
import type { Writer } from '../../store/database/writer.js';
import { marks } from '../../store/indexes/index-keys.js';
import { tidy, withoutWork } from '../../store/reconcile.js';
import { putWork } from '../../store/save.js';
import { type Store, USER_WRITE } from '../../store/store.js';
import type { Table } from '../../store/table.js';
import { equal, type Fields, isKey, type Key } from '../../value/json.js';
import { isStandIn } from '../pull/validate.js';
import { takeKey } from '../push/apply.js';
import { resolveConflict, sidesOf } from './conflicts.js';

/** One untyped `Problem` for each record that has any. What the user can act on comes before a refused version. */
export async function listProblems(store: Store): Promise<object[]> {
  const { tick } = store.feed.head;
  const [problems] = await store.read(async (reader) => {
    const rows = await reader.range(startingWith(marks.problem()));
    // By the model's name, where the index would go by its tag.
    rows.sort((a, b) => indexedDB.cmp(a.id, b.id));
    const described = rows.map(async (row) => {
      const table = store.tables.get(row.id[0]);
      if (!table) return [];
      const problem = row.entry?.problem;
      if (!problem) return [invalidProblem(row)];
      const found = problem.kind === 'uncertain' ? await reader.rows(table.name, problem.candidates) : [];
      const candidates = found
        .filter((candidate) => !isClaimed(candidate, row))
        .map((candidate) => store.entity(table, candidate, tick))
        .filter((entity) => entity !== undefined);
      return [{ model: table.name, key: row.id[1], ...workProblem(store, table, row, problem, candidates) }];
    });
    return (await Promise.all(described)).flat();
  });
  return problems.map((problem) => Object.freeze(problem));
}

/** Whether a server's record is known to come from another create of ours than `creator`'s. */
function isClaimed(found: Row | undefined, creator: Row): boolean {
  return found?.stableKey !== undefined && found.stableKey !== (creator.stableKey ?? creator.id[1]);
}

function invalidProblem({ id: [model, stored], refused, broken = [], json }: Row) {
  const key = isStandIn(stored) ? undefined : stored;
  const issues = refused?.issues ?? broken;
  const whose = refused ? "The server's version" : 'The stored version';
  const message = `${whose} of ${nameRecord(model, key)} is invalid (${listIssues(issues)}). Correct the record or the schema.`;
  return { kind: 'invalid', model, key, message, json: refused ? refused.json : json, issues };
}

function workProblem(store: Store, table: Table, shown: Row, problem: StoredProblem, candidates: Fields[]) {
  const [model, key] = shown.id;
  const subject = nameRecord(model, key);
  /** Acts on the row as it is by then, provided that the same kind of problem still stands. */
  const act = (work: (writer: Writer, row: Row, entry: Entry) => Promise<unknown>) =>
    store.write(USER_WRITE, async (writer) => {
      const row = await writer.row(model, key);
      if (row?.entry?.problem?.kind !== problem.kind) {
        throw new HaversackError(
          'not-found',
          `This problem of ${subject} no longer stands. List the problems again.`,
          { model, key },
        );
      }
      await work(writer, row, row.entry);
    });
  /** A decision must not settle more than the user was shown. */
  const refuseIf = (changed: boolean) => {
    const message = `${subject} has changed since this problem was listed. List the problems again.`;
    if (changed) throw new HaversackError('conflict', message, { model, key });
  };
  const discard = () =>
    act((writer, row, entry) => {
      refuseIf(entry.saved !== shown.entry?.saved);
      return putWork(writer, row, withoutWork(table.spec, row, serverVersion(row)));
    });
  const retry = () =>
    act((writer, row, entry) => {
      if (problem.kind === 'uncertain' && entry.problem?.kind === 'uncertain') {
        const unseen = entry.problem.candidates.some((found) => !problem.candidates.includes(found));
        refuseIf(unseen || entry.attempt?.id !== shown.entry?.attempt?.id);
      }
      const attempt = problem.kind === 'uncertain' ? undefined : entry.attempt;
      return putWork(
        writer,
        row,
        tidy(table.spec, { ...row, entry: { ...entry, attempt, problem: undefined } }),
      );
    });

  if (problem.kind === 'rejected') {
    const why = problem.issues.length > 0 ? ` (${listIssues(problem.issues)})` : '';
    return {
      ...problem,
      message: `The server refused ${subject} with ${problem.status}${why}. Save a fix, retry or discard.`,
      retry,
      discard,
    };
  }
  if (problem.kind === 'blocked') {
    const why = `${problem.paths.join(', ')} refers to a record that was given up, or that refers back to it`;
    return { ...problem, message: `${subject} cannot be sent: ${why}. Save a fix, or discard.`, discard };
  }
  if (problem.kind === 'uncertain') {
    const adopt = (match: Key) =>
      act(async (writer, row) => {
        const found = isKey(match) ? await writer.row(model, match) : undefined;
        if (!found || !serverVersion(found))
          throw table.notFound(match, "Adopt one of the server's records; refresh() fetches one.");
        if (isClaimed(found, row)) {
          const message = `${nameRecord(model, match)} is another record made here. Retry or discard ${subject}.`;
          throw new HaversackError('conflict', message, { model, key });
        }
        await takeKey(writer, table, row, match, undefined, undefined, -1);
      });
    const message = `${subject} may have reached the server, but no reply came. Adopt the server's record, retry or discard.`;
    return { kind: problem.kind, message, candidates, adopt, retry, discard };
  }
  const resolve = (choice: unknown) =>
    act((writer, row, entry) => {
      const clashes = entry.problem?.kind === 'conflict' ? entry.problem.paths : [];
      const asShown = choice === 'mine' && clashes.every((path) => problem.paths.includes(path));
      refuseIf(!equal(entry.base, shown.entry?.base) || (row.rev !== shown.rev && !asShown));
      return resolveConflict(writer, table, row, problem.theirs, choice);
    });
  const what = !problem.theirs
    ? 'was edited here and deleted on the server'
    : shown.json
      ? `was changed both here and on the server (${problem.paths.join(', ')})`
      : 'was deleted here and edited on the server';
  const message = `${subject} ${what}. Resolve it with 'mine', 'theirs' or a value.`;
  return { ...problem, ...sidesOf(table, shown, problem.theirs), message, resolve };
}
