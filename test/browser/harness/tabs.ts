import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type Browser, type BrowserContext, chromium } from 'playwright';
import { afterAll, expect, onTestFinished, vi } from 'vitest';
import { chromiumLaunchOptions } from '../../support/chromium.js';

// A file's first test also bundles the page and starts a database and a browser.
vi.setConfig({ testTimeout: 180_000 });

const LAN_HOST = 'till.haversack.test';

/** The same server under a name that Chromium treats as it does a plain-http LAN address. */
export const insecure = (origin) => origin.replace('127.0.0.1', LAN_HOST);

async function launchOptions() {
  const options = await chromiumLaunchOptions();
  const rules = `--host-resolver-rules=MAP ${LAN_HOST} 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1`;
  return { ...options, args: [...options.args, rules, '--no-proxy-server'] };
}

let browser: Promise<Browser> | undefined;
afterAll(async () => (await browser)?.close());

/** Tabs that share their storage, which is empty at first and gone when the test ends. */
export async function newContext() {
  browser ??= launchOptions().then((options) => chromium.launch(options));
  const context = await (await browser).newContext();
  onTestFinished(() => context.close());
  return context;
}

/** A profile on disk, for one test. Gives the function that starts a browser of its own on it. */
export async function newProfile() {
  const folder = await mkdtemp(join(tmpdir(), 'haversack-profile-'));
  let context: BrowserContext | undefined;
  onTestFinished(async () => {
    await context?.close();
    await rm(folder, { recursive: true, force: true, maxRetries: 5 });
  });
  return async () => {
    context = await chromium.launchPersistentContext(folder, await launchOptions());
    return context;
  };
}

/** Opens a tab. The test fails if the tab leaves an error uncaught. */
export async function openTab(context, url) {
  const page = await context.newPage();
  page.on('pageerror', (error) => expect.soft(error).toBeUndefined());
  await page.goto(url);
  return page;
}

/** Opens a tab with the order domain as `db`, synced once. */
export async function openShopTab(context, url, options = {}) {
  const page = await openTab(context, url);
  await page.evaluate((options) => openShop(options).then(() => db.$sync.now()), options);
  return page;
}

/** `expect.poll`, with time for a lease to go stale on a busy machine. */
export const eventually = (read) => expect.poll(read, { timeout: 40_000, interval: 100 });

export const statusOf = (page) =>
  page.evaluate(() => {
    const { state, pending, problems } = db.$sync.status;
    return { state, pending, problems };
  });

export const SETTLED = { state: 'idle', pending: 0, problems: 0 };
