import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';

/** The checkout. */
export const root = resolve(import.meta.dirname, '../..');

export const manifest = JSON.parse(readFileSync(`${root}/package.json`, 'utf8'));

/** Each entry point's specifier, such as `haversack/react`, and its built file. */
export const entryPoints = Object.entries(manifest.exports)
  .filter(([, target]) => target.types)
  .map(([path, target]) => ({ specifier: manifest.name + path.slice(1), file: target.default }));
