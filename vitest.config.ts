import { availableParallelism } from 'node:os';
import { playwright } from '@vitest/browser-playwright';
import { defineConfig, type TestProjectInlineConfiguration } from 'vitest/config';
import type { BrowserProviderOption } from 'vitest/node';
import { chromiumLaunchOptions } from './test/support/chromium.js';
import { stockFirefox } from './test/support/firefox.js';
import { sourceAliases } from './test/support/source-aliases.js';

const CORE_SUITE = 'test/{value,model,query,draft,store,cache}/**/*.test.ts';
const NEEDS_REGISTRY = 'test/package/installed/*.test.ts';
const PACKAGES = '**/node_modules/**';
/** Left out of `npm test` for `npm run test:slow`. Give this ending to a file that takes over 30 s or so. */
const SLOW = ['test/**/*.slow.test.{ts,tsx}', 'test/simulation/simulation.test.ts'];
const SHARE_A_PROCESS = [
  CORE_SUITE,
  'test/{api,backends,rest,spatial,sync,simulation/regressions}/**/*.test.ts',
];

const resolve = { alias: sourceAliases };
// Projects do not extend the root, or `--maxWorkers` would no longer reach them.
const patience = { testTimeout: 60_000, hookTimeout: 120_000, expect: { poll: { timeout: 15_000 } } };
// Optimising PGlite's WebAssembly costs seconds in each process, which tests are too short to win back.
const inNode = { ...patience, execArgv: ['--liftoff-only'] };

/** Most files take less time to run than a new process takes to load their packages, so they share one. */
const inSharedProcess: TestProjectInlineConfiguration = {
  resolve,
  test: {
    ...inNode,
    name: 'node',
    include: SHARE_A_PROCESS,
    exclude: [...SLOW, PACKAGES],
    isolate: false,
    setupFiles: 'test/support/between-files.ts',
  },
};

/** The rest, a new folder included. These may change globals for good, or rely on having no IndexedDB. */
const inOwnProcess: TestProjectInlineConfiguration = {
  resolve,
  test: {
    ...inNode,
    name: 'isolated',
    include: ['test/**/*.test.{ts,tsx}'],
    exclude: [...SHARE_A_PROCESS, ...SLOW, NEEDS_REGISTRY, PACKAGES],
    typecheck: { enabled: true, tsconfig: 'test/tsconfig.json', include: ['test/**/*.test-d.ts'] },
  },
};

const slow: TestProjectInlineConfiguration = {
  resolve,
  test: { ...inNode, name: 'slow', include: SLOW, exclude: [NEEDS_REGISTRY, PACKAGES] },
};

const installed: TestProjectInlineConfiguration = {
  resolve,
  test: {
    ...patience,
    name: 'installed',
    include: [NEEDS_REGISTRY],
    globalSetup: 'test/package/installed/set-up.ts',
  },
};

function coreSuiteIn(
  browser: 'chromium' | 'firefox',
  provider: BrowserProviderOption,
): TestProjectInlineConfiguration {
  return {
    resolve,
    // A dependency that Vite discovers in mid-run makes it reload the page.
    optimizeDeps: {
      include: [
        'dexie/dist/modern/dexie.mjs',
        'fast-check',
        'ky',
        'rbush',
        'zod',
        'zod/mini',
        'zod/v4/core',
        'fake-indexeddb/auto',
      ],
    },
    test: {
      ...patience,
      include: [CORE_SUITE],
      exclude: ['**/*.node.test.ts', ...SLOW],
      // One page for all files, or each would fetch and compile the library again.
      isolate: false,
      // After the Node tests, which use every core.
      sequence: { groupOrder: 1 },
      browser: {
        enabled: true,
        headless: true,
        provider,
        instances: [{ browser, name: browser }],
        api: { host: '127.0.0.1' },
        screenshotFailures: false,
      },
    },
  };
}

async function projectsFor(mode: string) {
  if (mode === 'installed') return [installed];
  if (mode === 'firefox') return [coreSuiteIn('firefox', stockFirefox())];
  const chromium = playwright({ launchOptions: await chromiumLaunchOptions() });
  return [inSharedProcess, inOwnProcess, slow, coreSuiteIn('chromium', chromium)];
}

export default defineConfig(async ({ mode }) => ({
  test: {
    projects: await projectsFor(mode),
    // One more than the cores, since much of the time goes in waiting on servers and leases.
    // At most four, since each worker may hold a database and a browser.
    maxWorkers: Math.min(availableParallelism() + 1, 4),
    browser: { connectTimeout: 300_000 },
  },
}));
