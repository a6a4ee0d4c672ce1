import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as today from 'haversack';
import { build } from 'vite';
import { expect, test } from 'vitest';
import { buildRelease, RELEASE } from './release.js';
import { scratchFolder } from './scratch.js';

test('two callers at once get one whole build, which a later caller reuses', async () => {
  const cacheFolder = scratchFolder('release');
  const [first, second] = await Promise.all([buildRelease({ cacheFolder }), buildRelease({ cacheFolder })]);
  expect(second.root).toBe(first.root);
  expect(readdirSync(cacheFolder)).toEqual([RELEASE.commit]);
  expect(JSON.parse(readFileSync(join(first.root, 'package.json'), 'utf8')).version).toBe(RELEASE.version);

  const builtAt = statSync(first.entry()).mtimeMs;
  expect(statSync((await buildRelease({ cacheFolder })).entry()).mtimeMs).toBe(builtAt);
});

test('a commit that the clone lacks is an error that says how to fetch it', async () => {
  const cacheFolder = scratchFolder('release');
  await expect(buildRelease({ commit: '1'.repeat(40), cacheFolder })).rejects.toThrow(
    'git fetch --unshallow',
  );
  expect(readdirSync(cacheFolder)).toEqual([]);
});

test("the release can be imported beside today's code", async () => {
  const release = await buildRelease();
  const released = await import(release.entry());
  expect(released.openCache).toBeTypeOf('function');
  expect(released.openCache).not.toBe(today.openCache);
  expect(() => release.entry('haversack/nowhere')).toThrow('haversack/react');
});

test('a browser bundle with its aliases holds the release, and nothing from src', async () => {
  const release = await buildRelease();
  const entry = join(scratchFolder('bundle'), 'page.js');
  writeFileSync(entry, "export * from 'haversack'; export * from 'haversack/service-worker';");
  const [{ output }] = await build({
    configFile: false,
    logLevel: 'silent',
    resolve: { alias: release.aliases },
    build: { write: false, minify: false, lib: { entry, formats: ['iife'], name: 'page' } },
  });
  const ours = output[0].moduleIds.filter((id) => id !== entry && !/node_modules|^\0/.test(id));
  expect(ours).toContain(join(release.dist, 'errors.js'));
  expect(ours.filter((id) => !id.startsWith(release.dist))).toEqual([]);
});
