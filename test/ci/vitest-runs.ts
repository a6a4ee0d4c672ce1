import { execFile } from 'node:child_process';
import { relative } from 'node:path';
import { promisify } from 'node:util';
import { manifest, root } from '../package/manifest.js';

/** The arguments of each `vitest run` that these shell scripts start, directly or through an npm script. */
export function vitestRunsIn(scripts: string[]): string[][] {
  const lines = scripts.flatMap((script) => script.split('\n')).map((line) => line.replace(/(^|\s)#.*/, ''));
  return lines.flatMap((line) => {
    const name = /\bnpm (?:run (?:--silent )?(\S+)|test)\s*$/.exec(line);
    const command = name ? (manifest.scripts[name[1] ?? 'test'] ?? '') : line;
    const run = /\bvitest run\b(.*)/.exec(command);
    return run ? [run[1].split(' ').filter(Boolean)] : [];
  });
}

/** The files that Vitest itself picks for these arguments, relative to the checkout. */
export async function filesRunBy(args: string[]): Promise<string[]> {
  const command = ['node_modules/vitest/vitest.mjs', 'list', ...args, '--filesOnly', '--json'];
  const { stdout } = await promisify(execFile)(process.execPath, command, { cwd: root });
  return JSON.parse(stdout).map(({ file }) => relative(root, file));
}
