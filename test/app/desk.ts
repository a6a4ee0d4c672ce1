import { execFile } from 'node:child_process';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import axe from 'axe-core';
import { type Browser, chromium, type Page } from 'playwright';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { startApi } from '../api/client.js';
import { chromiumLaunchOptions } from '../support/chromium.js';

export const PATIENCE = { timeout: 40_000 };

let staticDir: string;
let browser: Browser;

/** Builds the app and starts Chromium for the tests that follow. */
export function setUpDesk() {
  beforeAll(async () => {
    staticDir = await mkdtemp(join(tmpdir(), 'order-desk-'));
    const root = fileURLToPath(new URL('../..', import.meta.url));
    // In a process of its own, since under Vitest's NODE_ENV Vite would make a development build.
    const build = ['node_modules/vite/bin/vite.js', 'build', 'example/app', '--outDir', staticDir];
    await promisify(execFile)(process.execPath, build, {
      cwd: root,
      env: { ...process.env, NODE_ENV: 'production' },
    });
    browser = await chromium.launch(await chromiumLaunchOptions());
  });
  afterAll(async () => {
    await browser?.close();
    await rm(staticDir, { recursive: true, force: true });
  });
}

/** Opens the desk on a fresh API, and waits for its first sync. */
export async function openDesk({ path = '', orders = 20, token = undefined, ...options } = {}) {
  const api = await startApi({ staticDir, orders, token });
  const context = await browser.newContext({ viewport: { width: 1280, height: 860 }, ...options });
  context.setDefaultTimeout(PATIENCE.timeout);
  const errors = [];
  context.on('weberror', (event) => errors.push(event.error()));
  onTestFinished(async () => {
    await context.close();
    expect(errors).toEqual([]);
  });
  const page = await context.newPage();
  await page.goto(`${api.url}/${path}`);
  const desk = controlsOf(page);
  await desk.sees(token ? 'Token needed' : /Last synced/);
  return { api, context, ...desk };
}

export function controlsOf(page: Page) {
  const field = (label: string) => page.getByLabel(label, { exact: true });
  const sees = (text: string | RegExp) => page.getByText(text, { exact: true }).first().waitFor();
  const click = (name: string) => page.getByRole('button', { name, exact: true }).click();
  return {
    page,
    field,
    sees,
    click,
    rows: page.locator('#order-list [role=option]'),
    holds: (label: string, value: unknown) =>
      expect.poll(() => field(label).inputValue(), PATIENCE).toEqual(value),
    async save() {
      await click('Save');
      await sees('Saved');
    },
    async simulateOffline(isOffline: boolean) {
      await page.getByRole('switch').setChecked(isOffline);
      await sees(isOffline ? 'Offline' : 'Online');
    },
    /** Fails on any finding of axe-core. With SCREENSHOTS set to a folder, it also keeps a picture there. */
    async audit(name: string) {
      if (process.env.SCREENSHOTS)
        await page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}.png`) });
      await page.evaluate(`void (globalThis.axe || (() => { ${axe.source} })())`);
      const { violations } = await page.evaluate('axe.run({ resultTypes: ["violations"] })');
      expect
        .soft(
          violations.map(({ id, nodes }) => `${id}: ${nodes[0].html}`),
          name,
        )
        .toEqual([]);
    },
  };
}
