import { execFile } from 'node:child_process';
import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';

/** Runs a command and resolves to its output, which a failure also shows. */
export async function run(cwd, command, ...args) {
  try {
    return (await promisify(execFile)(command, args, { cwd })).stdout;
  } catch (error) {
    throw new Error(`${error.message}\n${error.stdout}`, { cause: error });
  }
}

/** Makes an empty project in `folder`, and installs packages into it as a user would. */
export async function newProject(folder, ...packages) {
  await mkdir(folder);
  await writeFile(join(folder, 'package.json'), JSON.stringify({ private: true, type: 'module' }));
  await run(folder, 'npm', 'install', '--no-audit', '--no-fund', '--prefer-offline', ...packages);
  return folder;
}

/** Runs a module under plain Node in a project, and resolves to the JSON that it prints. */
export async function evaluateIn(project, code) {
  return JSON.parse(await run(project, process.execPath, '--input-type=module', '--eval', code));
}
