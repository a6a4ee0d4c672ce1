import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { expect } from 'vitest';
import { root } from '../package/manifest.js';
import type { Release } from '../support/release.js';
import { scratchFolder } from '../support/scratch.js';
import { NO_ERRORS, tsc, typeCheck } from '../support/type-check.js';

/** An app that was written against the release, and now has today's package, as built, in its node_modules. */
export function upgradedApp(release: Release) {
  const folder = scratchFolder('upgraded-app');
  // Without a package.json of its own the app would be part of the checkout, where `haversack` means the checkout.
  writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');
  cpSync(join(release.root, 'schemas'), join(folder, 'schemas'), { recursive: true });

  const installed = join(folder, 'node_modules/haversack');
  const dist = join(installed, 'dist');
  cpSync(join(root, 'package.json'), join(installed, 'package.json'));
  expect(tsc(root, '-p', 'tsconfig.build.json', '--noCheck', '--outDir', dist)).toEqual(NO_ERRORS);

  // The release's own settings, less the `paths` that would lead around the package's `exports`.
  const { paths, ...settings } = JSON.parse(
    readFileSync(join(release.root, 'tsconfig.json'), 'utf8'),
  ).compilerOptions;

  return {
    folder,
    /** The file that the app gets when it imports `haversack`. */
    library: createRequire(join(folder, 'package.json')).resolve('haversack'),
    /** Compiles these files, and whatever they import. */
    typeCheck(files: Record<string, string>) {
      const compilerOptions = { ...settings, moduleDetection: 'force' };
      return typeCheck(folder, { compilerOptions, files: Object.keys(files) }, files);
    },
    /** Rewrites the installed package's declarations and manifest, to stage a breaking change. */
    breakPackage(from: RegExp, to: string) {
      for (const name of readdirSync(installed, { recursive: true, encoding: 'utf8' })) {
        const file = join(installed, name);
        if (/\.(d\.ts|json)$/.test(name)) writeFileSync(file, readFileSync(file, 'utf8').replace(from, to));
      }
    },
  };
}
