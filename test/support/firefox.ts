import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { defineBrowserProvider } from '@vitest/browser';

const PREFERENCES = {
  // With no names resolved, Firefox reaches the test server's numeric address and nothing else.
  'network.dns.disabled': true,
  'network.trr.mode': 5,
  'network.proxy.type': 0,
  'network.captive-portal-service.enabled': false,
  'network.connectivity-service.enabled': false,
  'browser.aboutwelcome.enabled': false,
  'browser.preonboarding.enabled': false,
  'browser.shell.checkDefaultBrowser': false,
  'browser.startup.homepage_override.mstone': 'ignore',
  'datareporting.policy.dataSubmissionEnabled': false,
  'dom.max_script_run_time': 0,
};

async function launch(url: string) {
  const profile = await mkdtemp(join(tmpdir(), 'haversack-firefox-'));
  const lines = Object.entries(PREFERENCES).map(
    ([name, value]) => `user_pref("${name}", ${JSON.stringify(value)});`,
  );
  await writeFile(join(profile, 'user.js'), lines.join('\n'));
  const command = process.env.FIREFOX_PATH ?? 'firefox-esr';
  const child = spawn(command, ['--headless', '--no-remote', '--profile', profile, url], {
    stdio: 'ignore',
    env: { ...process.env, HOME: profile },
  });
  await once(child, 'spawn').catch((cause) => {
    throw new Error(`Could not start ${command}. Install it, or set FIREFOX_PATH to a Firefox.`, { cause });
  });
  const exited = once(child, 'exit');
  return async () => {
    child.kill();
    await exited;
    await rm(profile, { recursive: true, force: true, maxRetries: 5 });
  };
}

/** Runs Vitest's browser mode in a stock Firefox, which Playwright cannot drive. The core suite needs only a page. */
export function stockFirefox() {
  return defineBrowserProvider({
    name: 'stock-firefox',
    supportedBrowser: ['firefox'],
    providerFactory() {
      const stops: (() => Promise<void>)[] = [];
      return {
        name: 'stock-firefox',
        supportsParallelism: false,
        getCommandsContext: () => ({}),
        async openPage(_, url) {
          stops.push(await launch(url.replace('//localhost:', '//127.0.0.1:')));
        },
        async close() {
          await Promise.all(stops.splice(0).map((stop) => stop()));
        },
      };
    },
  });
}
