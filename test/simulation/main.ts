import { availableParallelism } from 'node:os';
import { parseArgs } from 'node:util';
import { describeFailure, launch, totalsOf } from './launch.js';

const text = { type: 'string' } as const;
const { values } = parseArgs({
  options: { seed: text, from: text, seeds: text, workers: text, mutant: text },
});

function count(name: keyof typeof values, fallback: number) {
  const value = Number(values[name] ?? fallback);
  if (!Number.isSafeInteger(value) || value < 1) throw new Error(`--${name} must be a whole number above 0.`);
  return value;
}

const { mutant } = values;
const plan =
  values.seed === undefined
    ? {
        from: count('from', 1),
        seeds: count('seeds', 10_000),
        workers: count('workers', availableParallelism()),
      }
    : { from: count('seed', 1), seeds: 1, traced: true };
const began = performance.now();
const seconds = () => Math.round((performance.now() - began) / 1000);
let done = 0;

const outcomes = await launch({
  ...plan,
  mutant,
  onOutcome(outcome) {
    if (outcome.trace) console.log(outcome.trace.join('\n'));
    if (outcome.failure) console.log(describeFailure(outcome, mutant));
    if (++done % 1000 === 0) console.log(`${done} seeds after ${seconds()} s`);
  },
});
const failed = outcomes.filter(({ failure }) => failure).length;
console.log(totalsOf(outcomes));
console.log(`${outcomes.length} seeds in ${seconds()} s, ${failed} failed`);
process.exitCode = failed > 0 ? 1 : 0;
