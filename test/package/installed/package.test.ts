import { existsSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build } from 'esbuild';
import { expect, inject, test } from 'vitest';
import { entryPoints, root } from '../manifest.js';
import { evaluateIn, newProject, run } from './project.js';

const tool = (name) => join(root, 'node_modules/.bin', name);

test('publint finds nothing to warn of in the tarball', async () => {
  await expect(run(root, tool('publint'), 'run', inject('tarball'), '--strict')).resolves.toMatch(/publint/);
});

test("the tarball's types resolve for every ESM consumer", async () => {
  const report = await run(
    root,
    tool('attw'),
    inject('tarball'),
    '--profile',
    'esm-only',
    '--format',
    'ascii',
  );
  for (const { specifier } of entryPoints) expect(report).toContain(`"${specifier}"`);
});

test('the tarball holds the build, the README and the licence, and nothing else', async () => {
  const files = (await run(root, 'tar', '-tzf', inject('tarball'))).trim().split('\n');
  const sourceOf = (file) => file.replace('package/dist', join(root, 'src')).replace(/\.(js|d\.ts)$/, '.ts');
  expect(files.filter((file) => !existsSync(sourceOf(file))).sort()).toEqual([
    'package/LICENSE',
    'package/README.md',
    'package/package.json',
  ]);
});

test.each(entryPoints)('importing $specifier under plain Node has no side effects', async ({ specifier }) => {
  // Dependencies come first, since Dexie, Zod and Vue each leave a global of their own.
  const effects = await evaluateIn(
    inject('project'),
    `import { createHook } from 'node:async_hooks';
    for (const name of ['dexie/dist/modern/dexie.mjs', 'ky', 'zod', 'react', 'vue']) await import(name);
    const shared = [globalThis, Object.prototype, Array.prototype, Promise.prototype];
    const keys = () => shared.flatMap((object) => Reflect.ownKeys(object).map(String));
    const before = keys();
    const started = new Set();
    createHook({ init: (_, type) => /PROMISE|^FS|^FILE/.test(type) || started.add(type) }).enable();
    const exports = Object.keys(await import('${specifier}')).length;
    console.log(JSON.stringify({ exports, added: keys().filter((key) => !before.includes(key)), started: [...started] }));`,
  );
  expect(effects).toMatchObject({ added: [], started: [] });
  expect(effects.exports).toBeGreaterThan(0);
});

test("a strict project compiles against the core's declarations, and keeps its types", async () => {
  const code = `import { defineModel, openCache } from 'haversack';
    import { requestBackgroundSync } from 'haversack/service-worker';
    import * as z from 'zod';
    const Note = defineModel({ schema: z.object({ id: z.int(), text: z.string() }) });
    const db = await openCache({ name: 'notes', models: { notes: Note } });
    requestBackgroundSync(db);
    export const texts: readonly string[] = await db.notes.pluck('text');
    // @ts-expect-error
    await db.notes.create({ text: 1 });`;
  await writeFile(join(inject('project'), 'typed.ts'), code);
  const options = ['--noEmit', '--strict', '--module', 'nodenext', '--target', 'es2022'];
  expect(await run(inject('project'), tool('tsc'), ...options, 'typed.ts')).toBe('');
});

test('the last commit installs from git, and works without the optional peers', {
  timeout: 600_000,
}, async () => {
  const project = await newProject(
    join(inject('folder'), 'from-git'),
    `git+${pathToFileURL(root)}`,
    'fake-indexeddb',
  );
  expect(['react', 'vue', 'rbush'].filter((name) => existsSync(join(project, 'node_modules', name)))).toEqual(
    [],
  );
  const texts = await evaluateIn(
    project,
    `import 'fake-indexeddb/auto';
    import { defineModel, openCache } from 'haversack';
    import * as z from 'zod';
    const Note = defineModel({ schema: z.object({ id: z.int(), text: z.string() }) });
    const db = await openCache({ name: 'notes', models: { notes: Note } });
    await db.notes.create({ text: 'From git' });
    console.log(JSON.stringify(await db.notes.pluck('text')));`,
  );
  expect(texts).toEqual(['From git']);
});

test('under esbuild, an app carries only the dialect that it imports, and hears no warning', async () => {
  const marks = {
    odata: '@odata.nextLink',
    strapi: 'pagination[start]',
    jsonApi: 'vnd.api+json',
    wooCommerce: 'dates_are_gmt',
    shopify: 'updated_at_min',
    springDataRest: 'totalElements',
    postgrest: 'return=representation',
  };
  for (const name of Object.keys(marks)) {
    const contents = `export { openCache, rest } from 'haversack'; export { ${name} } from 'haversack/dialects';`;
    const stdin = { contents, resolveDir: inject('project') };
    const { outputFiles, warnings } = await build({
      stdin,
      bundle: true,
      minify: true,
      write: false,
      format: 'esm',
    });
    const carried = Object.keys(marks).filter((other) => outputFiles[0].text.includes(marks[other]));
    expect([carried, warnings]).toEqual([[name], []]);
  }
});
