import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { setTimeout as delay } from 'node:timers/promises';
import { type CDPSession, chromium, type Page } from 'playwright';
import { chromiumLaunchOptions } from '../test/support/chromium.js';
import { inBench, type Script } from './bundle.js';
import type { Steps } from './page/own.js';
import { reportProfile } from './profile.js';

const QUIET_MS = 200;
// Processor time is counted in steps of 10 ms, and asking for it may cost one.
const IDLE_CPU_MS = 15;
const MAX_SETTLING_MS = 60_000;

export interface SessionOptions {
  readonly url: string;
  readonly timeoutMs: number;
  /** Asks for CPU profiles, named after `label` and resolved against `script`. */
  readonly profile: { readonly label: string; readonly script: Script } | undefined;
}

/** One contender's page, in a Chromium of its own. */
export class Session {
  readonly #page: Page;
  readonly #cdp: CDPSession;
  readonly #browser: CDPSession;
  readonly #options: SessionOptions;
  readonly #fault: Promise<never>;

  /** Runs `work` on a new profile, which is then removed. */
  static async run<T>(options: SessionOptions, work: (session: Session) => Promise<T>): Promise<T> {
    // Not the system's temporary folder, which may be in memory.
    await mkdir(inBench('.data'), { recursive: true });
    const folder = await mkdtemp(inBench('.data/browser-'));
    try {
      const context = await chromium.launchPersistentContext(folder, await chromiumLaunchOptions());
      try {
        const page = await context.newPage();
        const browser = await context.browser()?.newBrowserCDPSession();
        if (!browser) throw new Error('Playwright gave no handle on the browser.');
        return await work(new Session(page, await context.newCDPSession(page), browser, options));
      } finally {
        await context.close();
      }
    } finally {
      await rm(folder, { recursive: true, force: true, maxRetries: 3 });
    }
  }

  private constructor(page: Page, cdp: CDPSession, browser: CDPSession, options: SessionOptions) {
    this.#page = page;
    this.#cdp = cdp;
    this.#browser = browser;
    this.#options = options;
    this.#fault = new Promise((_, reject) => page.on('pageerror', reject));
    // The next step reports it.
    this.#fault.catch(() => {});
  }

  /** Loads the page anew, which empties every cache in its memory. With `release`, it runs the last release. */
  async load({ release = false } = {}): Promise<void> {
    await this.#page.goto(this.#options.url + (release ? 'release' : ''));
  }

  /** Loads the page, opens the database and settles. */
  async open({ durable = false, release = false } = {}): Promise<void> {
    await this.load({ release });
    await this.step('open', durable);
    await this.settle();
  }

  async reloadToFirstRows() {
    const url = `${this.#options.url}?query`;
    await this.settle();
    await (this.#page.url() === url ? this.#page.reload() : this.#page.goto(url));
    const result = await this.step('firstRows');
    if (!result) throw new Error('The page ran no query as it loaded.');
    return result;
  }

  async step<Name extends keyof Steps>(
    name: Name,
    ...args: Parameters<Steps[Name]>
  ): Promise<Awaited<ReturnType<Steps[Name]>>> {
    const { timeoutMs } = this.#options;
    const late = delay(timeoutMs, undefined, { ref: false }).then(() => {
      throw new Error(`The step "${name}" did not finish in ${timeoutMs / 1000} s.`);
    });
    const result = this.#page.evaluate(
      ([step, values]) => Reflect.get(globalThis, 'steps')[step](...values),
      [name, args] as [string, unknown[]],
    );
    return Promise.race([this.#fault, result, late]);
  }

  /** The JavaScript heap and its buffers, after garbage collection. */
  async heapMb(): Promise<number> {
    // What a weak reference or a finaliser lets go of is freed only by a later collection.
    for (let pass = 0; pass < 3; pass++) await this.#cdp.send('HeapProfiler.collectGarbage');
    const { usedSize, backingStorageSize } = await this.#cdp.send('Runtime.getHeapUsage');
    return (usedSize + backingStorageSize) / 1e6;
  }

  /**
   * Waits until the browser is idle. It works for seconds after its launch, and compacts the database after writes,
   * and either would take a core from whatever is measured next.
   */
  async settle(): Promise<void> {
    const busyMs = async () => {
      const { processInfo } = await this.#browser.send('SystemInfo.getProcessInfo');
      return processInfo.reduce((sum, { cpuTime }) => sum + cpuTime * 1000, 0);
    };
    let before = await busyMs();
    for (let waited = 0; waited < MAX_SETTLING_MS; waited += QUIET_MS) {
      await delay(QUIET_MS);
      const now = await busyMs();
      if (Math.abs(now - before) < IDLE_CPU_MS) return;
      before = now;
    }
    throw new Error(`The browser did not become idle in ${MAX_SETTLING_MS / 1000} s.`);
  }

  /** Runs `work`, under the CPU profiler if that was asked for. */
  async profiled<T>(name: string, work: () => Promise<T>): Promise<T> {
    const asked = this.#options.profile;
    if (!asked) return work();
    await this.#cdp.send('Profiler.enable');
    await this.#cdp.send('Profiler.setSamplingInterval', { interval: 250 });
    await this.#cdp.send('Profiler.start');
    const result = await work();
    const { profile } = await this.#cdp.send('Profiler.stop');
    await reportProfile(`${name}-${asked.label}`, profile, asked.script);
    return result;
  }
}

export async function chromiumVersion(): Promise<string> {
  const browser = await chromium.launch(await chromiumLaunchOptions());
  const version = browser.version();
  await browser.close();
  return version;
}
