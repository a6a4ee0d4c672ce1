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
  ['dialects', 'react', 'vue', 'service-worker', 'spatial', 'testing'],
];

/** Who may import each package. Zod's core serves both `zod` and `zod/mini`, and is open to all. */
const OWNERS = { dexie: 'store/database', ky: 'rest', react: 'react', vue: 'vue', rbush: 'spatial' };

/** These get the store from `cache/internals.ts`, and from beneath that may import only the store's types. */
const OPTIONAL = LAYERS.slice(-2).flat();

const folderOf = (file) => file.split('/')[0];
const layerOf = (folder) => LAYERS.findIndex((folders) => folders.includes(folder));

function breachesIn(file, code) {
  const folder = folderOf(file);
  if (layerOf(folder) < 0) return [`${file} is in no layer`];
  const allows = (specifier, isTypeOnly) => {
    if (!specifier.startsWith('.'))
      return specifier === 'zod/v4/core' || file.startsWith(`${OWNERS[folderOf(specifier)]}/`);
    const path = posix.join(posix.dirname(file), specifier).replace(/\.js$/, '.ts');
    const target = folderOf(path);
    if (path === 'record/build.ts' && folder !== 'record') return false;
    if (target === 'store' && OPTIONAL.includes(folder) && !isTypeOnly) return false;
    return target === folder || (layerOf(target) >= 0 && layerOf(target) < layerOf(folder));
  };
  const imports = code.matchAll(/(?:^(?:import|export|\}) [^'\n]*\bfrom |^import |\bimport\()'([^']+)'/gm);
  return [...imports].flatMap(([line, specifier]) =>
    allows(specifier, line.startsWith('import type')) ? [] : [`${file} imports ${specifier}`],
  );
}

const files = readdirSync(`${root}/src`, { recursive: true })
  .filter((file) => /\.tsx?$/.test(file))
  .map((file) => file.replaceAll(sep, '/'));

test('each folder of src imports only from the layers beneath it, and only its own packages', () => {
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
  ['store/a.ts', "import { Dexie } from 'dexie';"],
  ['sync/push/a.ts', "import { seal } from '../../record/build.js';"],
  ['spatial/a.ts', "import { Store } from '../store/store.js';"],
  ['misc/a.ts', ''],
])('the rule catches %s with %j', (file, code) => {
  expect(breachesIn(file, code)).toHaveLength(1);
});

// The compiler refuses a row that is built by hand (see test/types/record.test-d.ts), so a cast is the only way round.
test('only the moves of a record, and the reading of a stored one, make a row by a cast', () => {
  const casting = files.filter((file) =>
    /\bas (unknown as )?Row\b/.test(readFileSync(`${root}/src/${file}`, 'utf8')),
  );
  expect(casting.sort()).toEqual(['record/build.ts', 'store/database/stored-row.ts']);
});
