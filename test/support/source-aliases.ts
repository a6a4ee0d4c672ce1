import { fileURLToPath } from 'node:url';

const src = fileURLToPath(new URL('../../src', import.meta.url));

/** For Vite: the package's entry points, resolved to their source. */
export const sourceAliases = [
  { find: /^haversack$/, replacement: `${src}/index.ts` },
  { find: /^haversack\/(.+)$/, replacement: `${src}/$1/index.ts` },
];
