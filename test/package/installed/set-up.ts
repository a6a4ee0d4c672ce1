import { mkdtemp, readdir, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { manifest, root } from '../manifest.js';
import { newProject, run } from './project.js';

/** Packs the library, and installs it with its peers in a project outside the checkout. */
export default async function setUp({ provide }) {
  const folder = await mkdtemp(join(tmpdir(), 'haversack-installed-'));
  await run(root, 'npm', 'pack', '--pack-destination', folder);
  const tarball = join(folder, (await readdir(folder))[0]);
  const peers = Object.entries(manifest.peerDependencies).map(([name, range]) => `${name}@${range}`);
  provide('folder', folder);
  provide('tarball', tarball);
  provide('project', await newProject(join(folder, 'project'), tarball, ...peers));
  return () => rm(folder, { recursive: true, force: true });
}
