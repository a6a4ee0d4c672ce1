import { once } from 'node:events';
import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Worker } from 'node:worker_threads';
import { build, type Plugin } from 'esbuild';
import { MUTANTS } from './mutants.js';
import { unpackRelease } from './release.js';
import type { Outcome } from './simulate.js';

export interface Plan {
  readonly from?: number;
  readonly seeds: number;
  readonly workers?: number;
  readonly mutant?: string;
  readonly traced?: boolean;
  /** Return true to start no more seeds. */
  readonly onOutcome?: (outcome: Outcome) => unknown;
}

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
// Dexie keeps every connection that was never closed, as a crashed device's is not.
const SEEDS_PER_WORKER = 1000;

/** Runs seeds in worker threads, whose clocks and timers can be replaced without harm to the caller's. */
export async function launch({ from = 1, seeds, workers = 1, mutant, traced, onOutcome }: Plan) {
  const folder = await mkdtemp(join(tmpdir(), 'haversack-simulation-'));
  const outfile = join(folder, 'worker.mjs');
  const outcomes: Outcome[] = [];
  let [next, end] = [from, from + seeds];
  const runShift = async (worker: Worker) => {
    for (let done = 0; done < SEEDS_PER_WORKER && next < end; done++) {
      const seed = next++;
      worker.postMessage({ seed, traced });
      const [outcome] = await once(worker, 'message').catch((cause) => {
        end = 0;
        throw new Error(describeFailure({ seed, counts: {}, failure: String(cause) }, mutant), { cause });
      });
      outcomes.push(outcome);
      if (onOutcome?.(outcome) === true) end = 0;
    }
  };
  const lane = async () => {
    while (next < end) {
      const worker = new Worker(outfile, { execArgv: [], resourceLimits: { maxYoungGenerationSizeMb: 192 } });
      await runShift(worker).finally(() => worker.terminate());
    }
  };
  try {
    await build({
      entryPoints: [join(ROOT, 'test/simulation/worker.ts')],
      outfile,
      bundle: true,
      platform: 'node',
      format: 'esm',
      alias: {
        haversack: join(ROOT, 'src/index.ts'),
        'haversack-release': await unpackRelease(ROOT, folder),
      },
      // The release lies outside the repository, and is built with the same packages and settings.
      nodePaths: [join(ROOT, 'node_modules')],
      tsconfig: join(ROOT, 'tsconfig.json'),
      ignoreAnnotations: true,
      plugins: mutant === undefined ? [] : [mutating(mutant)],
    });
    await Promise.all(Array.from({ length: workers }, lane));
  } finally {
    await rm(folder, { recursive: true });
  }
  return outcomes.sort((a, b) => a.seed - b.seed);
}

function mutating(name: string): Plugin {
  if (!Object.hasOwn(MUTANTS, name)) throw new Error(`The mutants are ${Object.keys(MUTANTS).join(', ')}.`);
  const { file, find, replace } = MUTANTS[name];
  return {
    name: 'mutant',
    setup: ({ onLoad }) =>
      onLoad({ filter: /\.ts$/ }, async ({ path }) => {
        if (path !== join(ROOT, file)) return;
        const source = await readFile(path, 'utf8');
        if (!find.test(source)) throw new Error(`${file} no longer holds ${find}. Update mutants.ts.`);
        return { contents: source.replace(find, replace), loader: 'ts' };
      }),
  };
}

export function describeFailure({ seed, failure, counts }: Outcome, mutant?: string) {
  const replay = `npm run simulate -- --seed ${seed}${mutant ? ` --mutant ${mutant}` : ''}`;
  const quirks = Object.keys(counts).filter((name) => name.startsWith('quirk '));
  return `Seed ${seed}${quirks.length > 0 ? ` (${quirks.join(', ')})` : ''}: ${failure}\n  Replay it with: ${replay}`;
}

export function totalsOf(outcomes: readonly Outcome[]) {
  const totals: Record<string, number> = {};
  for (const [name, count] of outcomes.flatMap(({ counts }) => Object.entries(counts)).sort())
    totals[name] = (totals[name] ?? 0) + count;
  return totals;
}
