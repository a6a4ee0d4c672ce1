import type { Problem } from 'haversack';
import { useProblems } from 'haversack/react';
import type { models } from '../../../../schemas/index.js';
import { db } from '../data/db.js';
import { useAction } from '../ui/failure.js';
import { capital, labelOf } from '../ui/format.js';
import { openOrder } from '../ui/route.js';
import { Versions } from './versions.js';

type DeskProblem = Problem<typeof models>;

const EXPLANATIONS: Record<DeskProblem['kind'], string> = {
  conflict: 'You and someone else both changed it.',
  rejected: 'The server refused your change.',
  uncertain: 'It may have reached the server, but no reply came.',
  blocked: 'It refers to a record that will never be on the server.',
  invalid: 'This desk cannot read it. That clears when a valid version arrives.',
};

/** What sync cannot settle alone, with each kind's ways out. */
export function Problems({ onLeave }: { onLeave(): void }) {
  const problems = useProblems(db);
  if (problems?.length === 0) return <p role="status">Nothing needs your attention.</p>;
  return problems?.map((problem) => (
    <ProblemCard
      key={`${problem.model} ${problem.key ?? problem.message}`}
      problem={problem}
      onLeave={onLeave}
    />
  ));
}

function ProblemCard({ problem, onLeave }: { problem: DeskProblem; onLeave(): void }) {
  const [run, alert] = useAction();
  const { kind, model, key } = problem;
  const noun = model.slice(0, -1);
  const way = (label: string, action: () => Promise<unknown>, className?: string) => (
    <button key={label} type="button" className={className} onClick={() => run(action)}>
      {label}
    </button>
  );
  const edit = async () => {
    onLeave();
    openOrder(key);
  };
  return (
    <article className="problem">
      <h3>{key !== undefined && key < 0 ? `New ${noun}` : `${capital(noun)} #${key ?? '?'}`}</h3>
      <p>{EXPLANATIONS[kind]}</p>
      {'issues' in problem && (
        <ul>
          {problem.issues.map(({ path, message }) => (
            <li key={path + message}>{path ? `${labelOf(path)}: ${message}` : message}</li>
          ))}
        </ul>
      )}
      {kind === 'conflict' ? (
        <Versions
          paths={problem.paths}
          mine={problem.mine}
          theirs={problem.theirs}
          onChoose={(side) => run(() => problem.resolve(side))}
        />
      ) : (
        <div className="buttons">
          {kind === 'uncertain' &&
            problem.candidates.map(({ id }) => way(`It is #${id}`, () => problem.adopt(id)))}
          {model === 'orders' &&
            (kind === 'rejected' || kind === 'blocked') &&
            way('Correct the order', edit)}
          {'retry' in problem && way('Send again', () => problem.retry())}
          {'discard' in problem && way('Discard my change', () => problem.discard(), 'danger')}
        </div>
      )}
      {alert}
    </article>
  );
}
