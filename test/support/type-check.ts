import { spawnSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

const compiler = join(import.meta.dirname, '../../node_modules/typescript/bin/tsc');

/** What `tsc` and `typeCheck` give when the compiler has no complaint. */
export const NO_ERRORS = { status: 0, output: '' };

/** Runs the TypeScript compiler in a folder. */
export function tsc(cwd: string, ...options: string[]) {
  const command = [compiler, '--pretty', 'false', ...options];
  const { status, stdout, stderr } = spawnSync(process.execPath, command, { cwd, encoding: 'utf8' });
  return { status, output: stdout + stderr };
}

/** Writes the files and their tsconfig.json into a folder, and compiles that project. */
export function typeCheck(folder: string, project: object, files: Record<string, string>) {
  for (const [name, code] of Object.entries({ ...files, 'tsconfig.json': JSON.stringify(project) })) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), code);
  }
  return tsc(folder);
}
