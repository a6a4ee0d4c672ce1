import { SourceMap } from 'node:module';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { build } from 'vite';

export const inBench = (path: string) => fileURLToPath(new URL(path, import.meta.url));

interface BundleOptions {
  /** Import specifiers, and what each stands for. */
  readonly alias?: Record<string, string>;
  readonly external?: RegExp;
  readonly minify?: boolean;
}

export type Script = Awaited<ReturnType<typeof bundle>>;

/** Builds an entry under bench/ into one script, as Vite builds an app for production. */
export async function bundle(entry: string, { alias, external, minify = true }: BundleOptions = {}) {
  const aliases = Object.entries({ haversack: inBench('../src/index.ts'), ...alias });
  const result = await build({
    configFile: false,
    root: inBench('..'),
    logLevel: 'error',
    resolve: { alias: aliases.map(([name, replacement]) => ({ find: RegExp(`^${name}$`), replacement })) },
    build: {
      write: false,
      minify,
      sourcemap: 'hidden',
      modulePreload: false,
      rolldownOptions: {
        input: inBench(entry),
        external,
        preserveEntrySignatures: 'strict',
        output: { codeSplitting: false },
      },
    },
  });
  if (!('output' in result)) throw new Error(`Vite made no single bundle of ${entry}.`);
  const [{ code, map }] = result.output;
  let sourceMap: SourceMap | undefined;
  return {
    code,
    /** Where a place in the script, counted from 0, came from. */
    origin(line: number, column: number) {
      sourceMap ??= new SourceMap(JSON.parse(String(map)));
      const entry = sourceMap.findEntry(line, column);
      if (!('originalSource' in entry) || !entry.originalSource) return undefined;
      const path = entry.originalSource.replace(/^.*node_modules\/|^(\.\.\/)+/, '');
      return { path, line: entry.originalLine + 1 };
    },
  };
}

export const gzippedKb = (code: string) => gzipSync(code, { level: 9 }).length / 1000;
