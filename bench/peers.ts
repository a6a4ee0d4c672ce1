import { execSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { inBench } from './bundle.js';

const readJson = (path: string) => JSON.parse(readFileSync(inBench(path), 'utf8'));

/** The peers' packages, each with the version in the lockfile. */
export function peerVersions(): [name: string, version: string][] {
  const { packages } = readJson('package-lock.json');
  return Object.keys(packages[''].dependencies).map((name) => [
    name,
    packages[`node_modules/${name}`].version,
  ]);
}

/** Installs the peers, unless the locked versions are there. */
export function installPeers(): void {
  const isInstalled = ([name, version]: [string, string]) => {
    const manifest = `node_modules/${name}/package.json`;
    return existsSync(inBench(manifest)) && readJson(manifest).version === version;
  };
  if (peerVersions().every(isInstalled)) return;
  console.error('Installing the peers in bench/node_modules.');
  // Its output goes to stderr, since stdout is for the tables.
  execSync('npm ci --ignore-scripts --no-audit --no-fund', { cwd: inBench('.'), stdio: ['ignore', 2, 2] });
}
