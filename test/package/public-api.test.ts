import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Extractor, ExtractorConfig } from '@microsoft/api-extractor';
import { beforeAll, expect, test } from 'vitest';
import { entryPoints, root } from './manifest.js';

let report = '';

/** One report for all entry points, each as a namespace, with the unexported types that they rest on. */
function extract(folder) {
  const tsc = join(root, 'node_modules/typescript/bin/tsc');
  const build = ['-p', 'tsconfig.build.json', '--emitDeclarationOnly', '--outDir', join(folder, 'dist')];
  execFileSync(process.execPath, [tsc, ...build], { cwd: root, stdio: 'inherit' });
  const namespaces = entryPoints.map(({ specifier, file }) => {
    const name = specifier.replace(/\W/g, '_');
    return `import * as ${name} from '${file}';\nexport { ${name} };`;
  });
  writeFileSync(join(folder, 'all.d.ts'), namespaces.join('\n'));
  writeFileSync(join(folder, 'package.json'), JSON.stringify({ name: 'haversack', type: 'module' }));

  const compilerOptions = {
    module: 'nodenext',
    lib: ['es2023', 'dom'],
    types: [],
    strict: true,
    skipLibCheck: true,
  };
  const config = ExtractorConfig.prepare({
    configObjectFullPath: undefined,
    packageJsonFullPath: join(folder, 'package.json'),
    configObject: {
      projectFolder: folder,
      mainEntryPointFilePath: join(folder, 'all.d.ts'),
      newlineKind: 'lf',
      compiler: { overrideTsconfig: { compilerOptions, files: ['all.d.ts'] } },
      apiReport: {
        enabled: true,
        reportFolder: folder,
        reportTempFolder: join(folder, 'temp'),
        includeForgottenExports: true,
      },
      messages: { compilerMessageReporting: { default: { logLevel: 'error' } } },
    },
  });
  const errors = [];
  Extractor.invoke(config, {
    localBuild: true,
    messageCallback(message) {
      if (message.logLevel === 'error') errors.push(message.formatMessageWithLocation(folder));
      message.handled = true;
    },
  });
  expect(errors).toEqual([]);
  return readFileSync(join(folder, 'haversack.api.md'), 'utf8');
}

beforeAll(() => {
  const folder = mkdtempSync(join(tmpdir(), 'haversack-api-'));
  symlinkSync(join(root, 'node_modules'), join(folder, 'node_modules'), 'junction');
  try {
    report = extract(folder);
  } finally {
    rmSync(folder, { recursive: true });
  }
});

test('the public API is as committed (after a deliberate change: npm run api:update)', async () => {
  await expect(report).toMatchFileSnapshot('haversack.api.md');
});

function undocumentedIn(text) {
  const lists = [...text.matchAll(/^declare namespace (\w+) \{\s+export \{([^}]*)\}/gm)];
  const exported = lists.flatMap(([, , names]) => names.split(',').map((name) => name.trim().split(' ')[0]));
  const documented = [...text.matchAll(/^\/\/ @public(.*)\n(?:[a-z]+ )+(\w+)/gm)]
    .filter(([, note]) => !note.includes('undocumented'))
    .map(([, , name]) => name);
  // The report does not tell of a namespace's own comment. Its members are checked.
  const namespaces = lists.map(([, name]) => name);
  return exported.filter((name) => !documented.includes(name) && !namespaces.includes(name));
}

test('every public export has a doc comment', () => {
  expect(undocumentedIn(report)).toEqual([]);
  const withoutOne = report.replace(/@public\n(?=function syncInBackground)/, '@public (undocumented)\n');
  expect(undocumentedIn(withoutOne)).toEqual(['syncInBackground']);
});
