import { basename } from 'node:path';
import { blocksOf, type Page } from './pages.js';

/** What an example may import besides packages, given the way from its folder to the order desk's schemas. */
export const neighbours = (schemas: string) => ({
  'models.ts': `export * from '${schemas}/index.js';`,
  'db.ts': `import { openCache } from 'haversack';
    import { models } from './models.js';
    export const db = await openCache({ name: 'shop', models });`,
});

/** The pages' TypeScript examples, each under a file name that says where it stands. */
export function typeScriptExamples(pages: Page[]): Record<string, string> {
  const files = pages.flatMap(({ path, text }) =>
    blocksOf(text)
      .filter(({ language }) => language === 'ts' || language === 'tsx')
      .map(({ language, code, line }) => [`${basename(path, '.md')}-line-${line}.${language}`, code]),
  );
  return Object.fromEntries(files);
}

/** The scripts of the pages' Vue examples, as TypeScript files. */
export function vueScripts(pages: Page[]): Record<string, string> {
  const scripts = pages
    .flatMap(({ text }) => blocksOf(text))
    .filter(({ language }) => language === 'vue')
    .map(({ code }) => code.match(/<script setup lang="ts">(.*?)<\/script>/s)[1]);
  // Vue's compiler provides the macro, and counts what the template uses as used.
  const files = scripts.map((script, at) => [
    `vue-${at}.ts`,
    `import { defineProps } from 'vue';${script.replace(/^const /gm, 'export const ')}`,
  ]);
  return Object.fromEntries(files);
}
