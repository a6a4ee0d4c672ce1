import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { chromium } from 'playwright';
import { expect, onTestFinished, test } from 'vitest';
import { bundledChromium, chromiumLaunchOptions, findChromium } from './chromium.js';

test('CHROME_PATH comes before the PATH, and a wrong one is an error rather than a skip', async () => {
  const folder = await mkdtemp(join(tmpdir(), 'haversack-path-'));
  onTestFinished(() => rm(folder, { recursive: true }));
  const onPath = join(folder, 'chromium');
  await writeFile(onPath, '', { mode: 0o755 });

  expect(await findChromium({ PATH: folder })).toBe(onPath);
  expect(await findChromium({ PATH: folder, CHROME_PATH: process.execPath })).toBe(process.execPath);
  await expect(findChromium({ PATH: folder, CHROME_PATH: folder })).rejects.toThrow('CHROME_PATH');
});

test('our switches turn nothing back on that Playwright turns off', async () => {
  const server = await chromium.launchServer({ ...(await chromiumLaunchOptions()), host: '127.0.0.1' });
  onTestFinished(() => server.close());
  const [playwrights, ours] = server
    .process()
    .spawnargs.filter((arg) => arg.startsWith('--disable-features='))
    .map((arg) => arg.split('=')[1].split(','));
  expect(ours).toEqual(expect.arrayContaining(playwrights));
});

test.runIf(process.platform === 'linux' && process.arch === 'x64')(
  'the bundled Chromium runs a page, even when two callers unpack it at once',
  async () => {
    const [path, samePath] = await Promise.all([bundledChromium(), bundledChromium()]);
    expect(samePath).toBe(path);

    const browser = await chromium.launch(await chromiumLaunchOptions(path));
    onTestFinished(() => browser.close());
    const page = await browser.newPage();
    await page.setContent(`<button onclick="this.textContent = 'Saved'">Save</button>`);
    await page.click('button');
    expect(await page.textContent('button')).toBe('Saved');
  },
);
