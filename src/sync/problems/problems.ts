import { type Issue, listIssues, nameRecord } from '../../errors.js';
import { editedFields } from '../../record/fields.js';
import { wasAnswered } from '../../record/moves/send.js';
import type { Row } from '../../record/row.js';
import { isProblem, type Problem, type Unproven } from '../../record/state.js';
import { startingWith } from '../../store/database/reader.js';
import { marks } from '../../store/indexes/marks.js';
import type { Store } from '../../store/store.js';
import type { Table } from '../../store/table.js';
import { diff } from '../../value/diff.js';
import { type Fields, withFields } from '../../value/json.js';
import { isStandIn } from '../pull/validate.js';
import { sidesOf } from './conflicts.js';
import { isFromAnotherCreate, waysOut } from './ways-out.js';

/** One untyped `Problem` for each record that has any. A problem with unsent work is shown before an invalid version. */
export async function listProblems(store: Store): Promise<object[]> {
  const { tick } = store.feed.head;
  const [problems] = await store.read(async (reader) => {
    const rows = await reader.range(startingWith(marks.problem()));
    // By the model's name, where the index would go by its tag.
    rows.sort((a, b) => indexedDB.cmp(a.id, b.id));
    const described = rows.map(async (row) => {
      const { id, state } = row;
      const table = store.tables.get(id[0]);
      if (!table) return [];
      if (!isProblem(state)) return [describeInvalid(row)];
      const found = state.kind === 'uncertain' ? await reader.rows(table.name, state.candidates) : [];
      const candidates = found
        .filter((candidate) => !isFromAnotherCreate(candidate, row))
        .map((candidate) => store.entity(table, candidate, tick))
        .filter((entity) => entity !== undefined);
      return [
        {
          kind: state.kind,
          model: table.name,
          key: id[1],
          ...describe(store, table, row, state, candidates),
        },
      ];
    });
    return (await Promise.all(described)).flat();
  });
  return problems.map((problem) => Object.freeze(problem));
}

function describeInvalid({ id: [model, stored], invalidRemote, invalidLocal = [], json }: Row) {
  const key = isStandIn(stored) ? undefined : stored;
  const issues = invalidRemote?.issues ?? invalidLocal;
  const whose = invalidRemote ? "The server's version" : 'The stored version';
  const message = `${whose} of ${nameRecord(model, key)} is invalid (${listIssues(issues)}). Correct the record or the schema.`;
  return { kind: 'invalid', model, key, message, json: invalidRemote ? invalidRemote.json : json, issues };
}

function describe(store: Store, table: Table, row: Row, problem: Problem, candidates: Fields[]) {
  const subject = nameRecord(...row.id);
  const { adopt, discard, resolve, retry } = waysOut(store, table, row, problem);
  switch (problem.kind) {
    case 'rejected': {
      const { work, refusal } = problem;
      const { status } = refusal;
      const issues =
        work.kind === 'unproven' ? [...refusal.issues, ...unprovenIssues(table, work)] : refusal.issues;
      const why = issues.length > 0 ? ` (${listIssues(issues)})` : '';
      const what =
        work.kind === 'unproven'
          ? `answered a write of ${subject} with ${status} but does not show it`
          : `refused ${subject} with ${status}`;
      const message = `The server ${what}${why}. Save a fix, retry or discard.`;
      return { ...refusal, issues, message, retry, discard };
    }
    case 'blocked': {
      const { paths } = problem;
      const why = `${paths.join(', ')} refers to a record that was given up, or that refers back to it`;
      return { paths, message: `${subject} cannot be sent: ${why}. Save a fix, or discard.`, discard };
    }
    case 'uncertain': {
      const what = wasAnswered(problem.work.attempt)
        ? 'was accepted by the server, but has not been found there'
        : 'may have reached the server, but no reply came';
      const message = `${subject} ${what}. Adopt the server's record, retry or discard.`;
      return { message, candidates, adopt, retry, discard };
    }
    case 'conflict': {
      const { paths, theirs } = problem;
      const what = !theirs
        ? 'was edited here and deleted on the server'
        : row.json
          ? `was changed both here and on the server (${paths.join(', ')})`
          : 'was deleted here and edited on the server';
      const message = `${subject} ${what}. Resolve it with 'mine', 'theirs' or a value.`;
      return { paths: [...paths], ...sidesOf(table, row, theirs), message, resolve };
    }
  }
}

function unprovenIssues({ spec }: Table, { base, attempt: { sent } }: Unproven): Issue[] {
  if (!sent) return [{ path: '', message: 'The record is still there' }];
  const edited = withFields(base, sent, editedFields(spec, base, sent));
  const paths = new Set(diff(base, edited, spec.root).map(({ path }) => path));
  return [...paths].map((path) => ({ path, message: 'Not stored' }));
}
