import { writeFile } from 'node:fs/promises';
import { relative } from 'node:path';
import { inBench, type Script } from './bundle.js';

const TOP_FUNCTIONS = 20;

interface ProfileNode {
  readonly id: number;
  readonly callFrame: { functionName: string; url: string; lineNumber: number; columnNumber: number };
  readonly children?: number[];
}

interface Profile {
  readonly nodes: ProfileNode[];
  readonly samples?: number[];
  readonly timeDeltas?: number[];
}

/** Saves a CPU profile beside its script, and prints the functions that took the most time themselves. */
export async function reportProfile(name: string, profile: Profile, script: Script): Promise<void> {
  const path = inBench(`.data/${name}.cpuprofile`);
  await writeFile(path, JSON.stringify(profile));
  await writeFile(inBench('.data/app.js'), script.code);

  const label = ({ callFrame: { functionName, url, lineNumber, columnNumber } }: ProfileNode) => {
    const origin = url.endsWith('/app.js') && script.origin(lineNumber, columnNumber);
    return (functionName || '(anonymous)') + (origin ? `  ${origin.path}:${origin.line}` : '');
  };
  const labels = new Map(profile.nodes.map((node) => [node.id, label(node)]));
  const parents = new Map(
    profile.nodes.flatMap(({ id, children = [] }) => children.map((child) => [child, id])),
  );

  const [own, total] = [new Map<unknown, number>(), new Map<unknown, number>()];
  profile.samples?.forEach((sampled, index) => {
    const ms = (profile.timeDeltas?.[index] ?? 0) / 1000;
    const stack = new Set<unknown>();
    for (let id: number | undefined = sampled; id !== undefined; id = parents.get(id))
      stack.add(labels.get(id));
    own.set(labels.get(sampled), (own.get(labels.get(sampled)) ?? 0) + ms);
    for (const caller of stack) total.set(caller, (total.get(caller) ?? 0) + ms);
  });

  console.error(`\n${relative('.', path)}\n   own ms  total ms`);
  for (const [what, ms] of [...own].sort((a, b) => b[1] - a[1]).slice(0, TOP_FUNCTIONS))
    console.error(...[ms, total.get(what) ?? 0].map((figure) => figure.toFixed(1).padStart(9)), what);
}
