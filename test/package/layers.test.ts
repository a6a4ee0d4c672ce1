import { readdirSync, readFileSync } from 'node:fs';
import { posix, sep } from 'node:path';
import { expect, test } from 'vitest';
import { root } from './manifest.js';

// A folder imports only from those on earlier lines. So folders form no cycle; Biome refuses one among files.
const LAYERS = [
  ['errors.ts'],
  ['value'],
  ['model'],
  ['record'],
  ['store'],
  ['query'],
  ['draft'],
  ['sync'],
  ['rest'],
  ['cache'],
  ['index.ts'],
  ['bindings'],
  ['react', 'vue', 'service-worker', 'spatial', 'testing'],
];

/** Who may import each package. Zod's core serves both `zod` and `zod/mini`, and is open to all. */
const OWNERS = { dexie: 'store', ky: 'rest', react: 'react', vue: 'vue', rbush: 'spatial' };

const folderOf = (file) => file.split('/')[0];
const layerOf = (folder) => LAYERS.findIndex((folders) => folders.includes(folder));

function breachesIn(file, code) {
  const folder = folderOf(file);
  if (layerOf(folder) < 0) return [`${file} is in no layer`];
  const allows = (specifier) => {
    if (!specifier.startsWith('.')) return specifier === 'zod/v4/core' || OWNERS[specifier] === folder;
    const target = folderOf(posix.join(posix.dirname(file), specifier).replace(/\.js$/, '.ts'));
    return target === folder || (layerOf(target) >= 0 && layerOf(target) < layerOf(folder));
  };
  const imports = code.matchAll(/(?:^(?:import|export|\}) [^'\n]*\bfrom |^import |\bimport\()'([^']+)'/gm);
  return [...imports].flatMap(([, specifier]) => (allows(specifier) ? [] : [`${file} imports ${specifier}`]));
}

test('each folder of src imports only from the layers beneath it, and only its own packages', () => {
  const files = readdirSync(`${root}/src`, { recursive: true })
    .filter((file) => /\.tsx?$/.test(file))
    .map((file) => file.replaceAll(sep, '/'));
  expect(files).toContain('store/database/database.ts');
  expect(files.flatMap((file) => breachesIn(file, readFileSync(`${root}/src/${file}`, 'utf8')))).toEqual([]);
});

test.each([
  ['store/a.ts', "import type { Round } from '../sync/round.js';"],
  ['model/a.ts', "export {\n  a,\n} from '../index.js';"],
  ['vue/a.ts', "export * from '../react/index.js';"],
  ['query/a.ts', "import { Dexie } from 'dexie';"],
  ['sync/a.ts', "const ky = await import('ky');"],
  ['value/a.ts', "import 'node:fs';"],
  ['cache/a.ts', "import { models } from '../../schemas/index.js';"],
  ['misc/a.ts', ''],
])('the rule catches %s with %j', (file, code) => {
  expect(breachesIn(file, code)).toHaveLength(1);
});
