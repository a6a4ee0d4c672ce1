import { execFile } from 'node:child_process';
import { cp, mkdir, mkdtemp, readFile, rm, symlink, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { manyModelsSource, wideModelSource } from './large-schemas.js';

const root = fileURLToPath(new URL('../..', import.meta.url));
let app = '';

/** The compiler's complaints; empty if it succeeded. */
function tsc(cwd, ...options) {
  const command = [join(root, 'node_modules/typescript/bin/tsc'), ...options];
  return new Promise((resolve) => {
    execFile(process.execPath, command, { cwd }, (error, output) =>
      resolve(error ? output || error.message : ''),
    );
  });
}

function compile(file) {
  const options = '--strict --skipLibCheck --declaration --module nodenext --target es2022 --outDir out';
  return tsc(app, ...options.split(' '), file);
}

// Installed as in an app, where the package's `exports` hide all but its entry points.
beforeAll(async () => {
  app = await mkdtemp(join(tmpdir(), 'haversack-types-'));
  const installed = join(app, 'node_modules/haversack');
  await mkdir(installed, { recursive: true });
  await cp(join(root, 'package.json'), join(installed, 'package.json'));
  await symlink(join(root, 'node_modules/zod'), join(app, 'node_modules/zod'), 'junction');
  await writeFile(join(app, 'package.json'), '{ "type": "module" }');
  const build = ['-p', 'tsconfig.build.json', '--noCheck', '--outDir', join(installed, 'dist')];
  expect(await tsc(root, ...build)).toBe('');
});

afterAll(() => rm(app, { recursive: true, force: true }));

test('an app can emit declarations for the models, caches and results that it exports', async () => {
  for (const file of ['models.ts', 'inferred-exports.ts'])
    await cp(join(root, 'test/types', file), join(app, file));
  expect(await compile('inferred-exports.ts')).toBe('');
  expect(await readFile(join(app, 'out/models.d.ts'), 'utf8')).toContain('import("haversack").Model<');
});

test.each([
  ['a model with 300 fields', wideModelSource()],
  ['a cache with 50 related models', manyModelsSource()],
])('%s compiles', async (_, source) => {
  await writeFile(join(app, 'large.ts'), source);
  expect(await compile('large.ts')).toBe('');
});
