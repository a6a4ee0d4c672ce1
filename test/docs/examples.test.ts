import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { blocksOf, pages, root } from './pages.js';

// What an example may import besides packages.
const NEIGHBOURS = {
  'models.ts': "export * from '../../schemas/index.js';",
  'db.ts': `import { openCache } from 'haversack';
    import { models } from './models.js';
    export const db = await openCache({ name: 'shop', models });`,
};

function typeErrorsIn(files: Record<string, string>) {
  // Inside the checkout, so that packages resolve.
  mkdirSync(join(root, '.data'), { recursive: true });
  const folder = mkdtempSync(join(root, '.data/docs-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const project = {
    extends: '../../tsconfig.json',
    compilerOptions: { moduleDetection: 'force' },
    include: ['.'],
  };
  const all = { ...NEIGHBOURS, ...files, 'tsconfig.json': JSON.stringify(project) };
  for (const [name, code] of Object.entries(all)) writeFileSync(join(folder, name), code);
  const tsc = spawnSync(join(root, 'node_modules/.bin/tsc'), ['--pretty', 'false'], {
    cwd: folder,
    encoding: 'utf8',
  });
  return { status: tsc.status, output: tsc.stdout + tsc.stderr };
}

test('every TypeScript example in the README and the manual type-checks', () => {
  const examples = pages.flatMap(({ path, text }) =>
    blocksOf(text)
      .filter(({ language }) => language === 'ts' || language === 'tsx')
      .map(({ language, code, line }) => [`${basename(path, '.md')}-line-${line}.${language}`, code]),
  );
  expect(examples.length).toBeGreaterThan(pages.length);
  expect(typeErrorsIn(Object.fromEntries(examples))).toEqual({ status: 0, output: '' });
});

test('the script of every Vue example type-checks', () => {
  const scripts = pages
    .flatMap(({ text }) => blocksOf(text))
    .filter(({ language }) => language === 'vue')
    .map(({ code }) => code.match(/<script setup lang="ts">(.*?)<\/script>/s)[1]);
  expect(scripts.length).toBeGreaterThan(0);
  // Vue's compiler provides the macro, and counts what the template uses as used.
  const files = scripts.map((script, at) => [
    `vue-${at}.ts`,
    `import { defineProps } from 'vue';${script.replace(/^const /gm, 'export const ')}`,
  ]);
  expect(typeErrorsIn(Object.fromEntries(files))).toEqual({ status: 0, output: '' });
});

test('an example with a wrong path would be caught', () => {
  const wrong = "import { db } from './db.js';\ndb.orders.orderBy('nowhere');";
  expect(typeErrorsIn({ 'wrong.ts': wrong }).output).toMatch(/^wrong\.ts\(2,.*nowhere/);
});
