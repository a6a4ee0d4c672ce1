import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { buildRelease } from '../support/release.js';
import { NO_ERRORS } from '../support/type-check.js';
import { upgradedApp } from './upgraded-app.js';

const release = await buildRelease();
const typeTests = readdirSync(join(release.root, 'test'), { recursive: true, encoding: 'utf8' })
  .filter((name) => name.endsWith('.test-d.ts'))
  .map((name) => join('test', name));

/** A type test passes by compiling: a failed `expectTypeOf` and an unmet `@ts-expect-error` are both errors. */
function runTypeTests(app: ReturnType<typeof upgradedApp>) {
  // For the helpers that the type tests import.
  cpSync(join(release.root, 'test'), join(app.folder, 'test'), { recursive: true });
  return app.typeCheck({
    ...Object.fromEntries(typeTests.map((path) => [path, readFileSync(join(release.root, path), 'utf8')])),
    // One test imports this source file. The package exports all that it holds.
    'src/rest/index.ts': "export * from 'haversack';",
  });
}

test("the release's type tests pass against today's package", () => {
  expect(typeTests).toContain(join('test/types/model.test-d.ts'));
  expect(runTypeTests(upgradedApp(release))).toEqual(NO_ERRORS);
});

test('they would catch a changed result, and a mistake that is no longer refused', () => {
  const app = upgradedApp(release);
  app.breakPackage(/\b(pluck<.*\): )Promise<.*>;/g, '$1Promise<unknown[]>;');
  app.breakPackage(/\borderBy\(path: [^,]+/g, 'orderBy(path: string');
  const { output } = runTypeTests(app);
  expect(output).toMatch(/^test\/types\/query\.test-d\.ts.*does not satisfy the constraint/m);
  expect(output).toMatch(/^test\/types\/query\.test-d\.ts.*Unused '@ts-expect-error'/m);
});
