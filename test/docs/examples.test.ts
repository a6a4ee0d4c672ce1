import { expect, test } from 'vitest';
import { scratchFolder } from '../support/scratch.js';
import { NO_ERRORS, typeCheck } from '../support/type-check.js';
import { neighbours, typeScriptExamples, vueScripts } from './examples.js';
import { pages } from './pages.js';

function typeErrorsIn(files: Record<string, string>) {
  const project = {
    extends: '../../tsconfig.json',
    compilerOptions: { moduleDetection: 'force' },
    include: ['.'],
  };
  return typeCheck(scratchFolder('docs'), project, { ...neighbours('../../schemas'), ...files });
}

test('every TypeScript example in the README and the manual type-checks', () => {
  const examples = typeScriptExamples(pages);
  expect(Object.keys(examples).length).toBeGreaterThan(pages.length);
  expect(typeErrorsIn(examples)).toEqual(NO_ERRORS);
});

test('the script of every Vue example type-checks', () => {
  const scripts = vueScripts(pages);
  expect(Object.keys(scripts).length).toBeGreaterThan(0);
  expect(typeErrorsIn(scripts)).toEqual(NO_ERRORS);
});

test('an example with a wrong path would be caught', () => {
  const wrong = "import { db } from './db.js';\ndb.orders.orderBy('nowhere');";
  expect(typeErrorsIn({ 'wrong.ts': wrong }).output).toMatch(/^wrong\.ts\(2,.*nowhere/);
});
