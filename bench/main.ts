import { mkdir, writeFile } from 'node:fs/promises';
import { availableParallelism, cpus, totalmem, type } from 'node:os';
import { version as typescript } from 'typescript';
import { inBench } from './bundle.js';
import { measureBuild } from './measure-build.js';
import { type Options, readOptions, USAGE } from './options.js';
import { installPeers, peerVersions } from './peers.js';
import { table } from './report.js';
import { Results } from './results.js';
import { buildPages, runSize } from './run.js';
import { chromiumVersion } from './session.js';

// Playwright would only close the browser, and the next turn would open another.
process.once('SIGTERM', () => process.exit(143));

const options = optionsOrExit();
const { sizes, contenders } = options;
if (contenders.some((name) => name !== 'haversack' && name !== 'indexeddb')) installPeers();

const results = new Results();
const scripts = await buildPages(options);
const print = (markdown: string) => markdown && console.log(markdown);

// In rising order, since a target at the larger size refers to the smaller.
for (const size of sizes.toSorted((a, b) => a - b)) {
  await runSize(size, scripts, options, results);
  print(table(results, size, options.runsAt(size), contenders));
}
await measureBuild(options, results).catch((error) => results.failures.push(String(error)));
print(table(results, 0, 1, contenders));

const versions = peerVersions().map((peer) => peer.join(' '));
print(
  `${cpus()[0]?.model.trim()}, ${availableParallelism()} cores, ${Math.round(totalmem() / 2 ** 30)} GB, ${type()}. ` +
    `Headless Chromium ${await chromiumVersion()}, Node ${process.versions.node}, TypeScript ${typescript}.\nPeers: ${versions.join(', ')}.`,
);
if (options.scattered) print('\nThe keys were scattered.');
if (options.profile)
  print('\nTaken under the profiler, and unminified: these figures are not for publishing.');
for (const failure of results.failures) print(`\n**Failed:** ${failure}`);

await mkdir(inBench('.data'), { recursive: true });
await writeFile(inBench('.data/samples.json'), JSON.stringify(results, null, 2));
console.error(
  `\nTook ${Math.round(process.uptime())} s. Each run's figures are in bench/.data/samples.json.`,
);
if (results.failures.length > 0) process.exitCode = 1;

function optionsOrExit(): Options {
  try {
    const given = readOptions(process.argv.slice(2));
    if (!given.help) return given;
    console.log(USAGE);
    process.exit(0);
  } catch (error) {
    console.error(`${error instanceof Error ? error.message : error}\n\n${USAGE}`);
    process.exit(2);
  }
}
