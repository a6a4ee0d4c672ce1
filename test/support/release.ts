import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, readFile, rename, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

/** The published version that today's code must stay compatible with. */
export const RELEASE = { version: '0.1.0', commit: 'a503bae718a9901e5501c4febd64e9a1c2056251' };

/** The release on disk. Every path is absolute, and the files are shared, so only read them. */
export interface Release {
  /** The whole commit: README.md, docs, schemas, test and the rest. */
  root: string;
  /** Its TypeScript sources. */
  src: string;
  /** Its built JavaScript and declarations. */
  dist: string;
  /** The built file behind a specifier such as `haversack/react`, to import or to give to a bundler. */
  entry(specifier?: string): string;
  /** For Vite: makes `haversack` and its other entry points mean the release, in place of `sourceAliases`. */
  aliases: { find: RegExp; replacement: string }[];
}

const checkout = fileURLToPath(new URL('../..', import.meta.url));
const run = promisify(execFile);

/**
 * Builds the release from git, or finds it already built. The options are for this file's own tests.
 *
 * @example
 * const release = await buildRelease();
 * const { openCache } = await import(release.entry());
 */
export async function buildRelease({
  commit = RELEASE.commit,
  // Inside the checkout, so that the release finds its dependencies in today's node_modules.
  cacheFolder = join(checkout, '.data/release'),
} = {}): Promise<Release> {
  const root = join(cacheFolder, commit);
  if (!existsSync(root)) await buildInto(root, commit);

  const manifest = JSON.parse(await readFile(join(root, 'package.json'), 'utf8'));
  const entries = new Map(
    Object.entries<{ default?: string }>(manifest.exports).flatMap(([path, target]) =>
      target.default ? [[manifest.name + path.slice(1), join(root, target.default)]] : [],
    ),
  );
  return {
    root,
    src: join(root, 'src'),
    dist: join(root, 'dist'),
    entry(specifier = manifest.name) {
      const file = entries.get(specifier);
      if (file) return file;
      throw new Error(`The release has no ${specifier}. It has ${[...entries.keys()].join(', ')}.`);
    },
    aliases: [...entries].map(([specifier, file]) => ({
      find: new RegExp(`^${specifier}$`),
      replacement: file,
    })),
  };
}

// Two test workers may ask at once. Each builds in a folder of its own and renames that into place, so
// nobody sees half a build, and a killed run leaves no lock behind.
async function buildInto(root: string, commit: string) {
  await requireCommit(commit);
  await mkdir(dirname(root), { recursive: true });
  const unfinished = await mkdtemp(`${root}.`);
  try {
    const archive = join(unfinished, 'commit.tar');
    await run('git', ['archive', '--output', archive, commit], { cwd: checkout });
    await run('tar', ['-xf', 'commit.tar'], { cwd: unfinished });
    await rm(archive);
    // Unchecked, because newer types in a dependency must not stop a finished release from building.
    const tsc = join(checkout, 'node_modules/typescript/bin/tsc');
    await run(process.execPath, [tsc, '-p', 'tsconfig.build.json', '--noCheck'], { cwd: unfinished });
    await rename(unfinished, root);
  } catch (error) {
    await rm(unfinished, { recursive: true, force: true });
    if (!existsSync(root)) throw error;
  }
}

async function requireCommit(commit: string) {
  try {
    await run('git', ['cat-file', '-e', `${commit}^{commit}`], { cwd: checkout });
  } catch (cause) {
    throw new Error(
      `The compatibility tests build the release from commit ${commit}, which git cannot find here. ` +
        'They need a clone with its history: in a shallow one, run `git fetch --unshallow`.',
      { cause },
    );
  }
}
