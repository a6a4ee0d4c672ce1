import { spawnSync } from 'node:child_process';
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { manyModelsSource, wideModelSource } from '../test/types/large-schemas.js';
import { gzippedKb, inBench } from './bundle.js';
import type { Options } from './options.js';
import type { Results } from './results.js';
import { bundleOwnCode, bundleWholeApp } from './size/bundles.js';

/** The figures that need no browser: bundle sizes and compile times. */
export async function measureBuild({ rows, contenders, runsAt }: Options, results: Results): Promise<void> {
  if (rows.includes('size')) {
    for (const name of contenders) {
      const { code } = await bundleWholeApp(name);
      results.add(0, name, { bundle: gzippedKb(code) });
    }
    results.add(0, 'haversack', { ownCode: gzippedKb((await bundleOwnCode()).code) });
  }
  if (rows.includes('compile') && contenders.includes('haversack')) measureCompiling(runsAt(0), results);
}

function measureCompiling(runs: number, results: Results): void {
  const folder = inBench('.data/types');
  rmSync(folder, { recursive: true, force: true });
  // An app is checked against the declarations, not the source.
  tsc('-p', inBench('../tsconfig.build.json'), '--emitDeclarationOnly', '--outDir', join(folder, 'dist'));

  const programs = [
    ['compileWide', wideModelSource()],
    ['compileMany', manyModelsSource()],
  ] as const;
  for (const [metric, source] of programs) {
    const config = {
      extends: inBench('../tsconfig.json'),
      compilerOptions: { types: [], paths: { haversack: ['./dist/index.d.ts'] } },
      include: [`${metric}.ts`],
    };
    writeFileSync(join(folder, `${metric}.ts`), source);
    writeFileSync(join(folder, `${metric}.json`), JSON.stringify(config));
    for (let run = 0; run < runs; run++)
      results.add(0, 'haversack', { [metric]: tsc('-p', join(folder, `${metric}.json`)) });
  }
}

/** Runs the compiler, and gives the milliseconds from its start to its exit. */
function tsc(...args: string[]): number {
  const command = [inBench('../node_modules/typescript/bin/tsc'), ...args];
  const start = performance.now();
  const { status, stdout, stderr } = spawnSync(process.execPath, command, { encoding: 'utf8' });
  if (status !== 0) throw new Error(`tsc failed: ${stdout}${stderr}`);
  return performance.now() - start;
}
