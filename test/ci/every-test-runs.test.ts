import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { root } from '../package/manifest.js';
import { filesRunBy, vitestRunsIn } from './vitest-runs.js';

// Wider than Vitest's own patterns, to catch a test in the wrong folder or with the wrong ending.
const LOOKS_LIKE_A_TEST = /\.(test|spec)(-d)?\.[cm]?[jt]sx?$/;

const testFiles = execFileSync('git', ['ls-files', '--cached', '--others', '--exclude-standard'], {
  cwd: root,
  encoding: 'utf8',
})
  .split('\n')
  .filter((path) => LOOKS_LIKE_A_TEST.test(path) && existsSync(join(root, path)));

const steps = readdirSync(join(root, '.ci/steps'))
  .filter((name) => name.endsWith('.sh'))
  .map((name) => readFileSync(join(root, '.ci/steps', name), 'utf8'));

// Each listing starts a Vitest, so the tests share them.
const listings = new Map<string, string[]>();

async function listingFor(args: string[]) {
  const key = args.join(' ');
  if (!listings.has(key)) listings.set(key, await filesRunBy(args));
  return listings.get(key);
}

async function filesMissedBy(scripts: string[]) {
  const run = new Set<string>();
  for (const args of vitestRunsIn(scripts)) for (const file of await listingFor(args)) run.add(file);
  return testFiles.filter((file) => !run.has(file));
}

test('every test file is run by some step of .ci/run', async () => {
  expect(await filesMissedBy(steps)).toEqual([]);
});

test('a step that is commented out would be caught', async () => {
  const edited = steps.map((step) => step.replace(/^.*npm run test:slow/m, '# $&'));
  expect(await filesMissedBy(edited)).toContain('test/simulation/simulation.test.ts');
});

test('npm test runs the main job in a real browser, and no slow file', async () => {
  const [args] = vitestRunsIn(['npm test']);
  const files = await listingFor(args);
  expect(files).toContain('test/browser/main-job.test.ts');
  expect(files.filter((file) => file.includes('.slow.'))).toEqual([]);
});
