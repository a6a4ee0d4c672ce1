import { buildRelease } from '../test/support/release.js';
import { bundle, inBench, type Script } from './bundle.js';
import { detach, get, live, reload, save } from './measure-local.js';
import {
  type Figures,
  fill,
  firstSync,
  refresh,
  send,
  slowSync,
  type Turn,
  watchedSync,
} from './measure-sync.js';
import { upgrade } from './measure-upgrade.js';
import { type Options, type RowName, SMALL } from './options.js';
import { seedOrders } from './orders.js';
import type { ContenderName, Results } from './results.js';
import { Server } from './server.js';
import { Session } from './session.js';

const STEP_TIMEOUT_MS = 240_000;

type Measure = (turn: Turn) => Promise<Figures>;

/** The rows that share one synced database: reads first, since the others leave it changed. */
const ON_SYNCED = [
  ['reload', reload],
  ['get', get],
  ['detach', detach],
  ['save', save],
  ['live', live],
] as const;

const LACKS: Record<ContenderName, readonly RowName[]> = {
  haversack: [],
  indexeddb: ['detach', 'send', 'live', 'upgrade'],
  dexie: ['detach', 'send', 'upgrade'],
  // Its replication goes on from a checkpoint, and has no full refresh.
  rxdb: ['detach', 'send', 'refresh', 'upgrade'],
  tanstack: ['detach', 'send', 'upgrade'],
};

/** To save time, a costly figure that no target is judged by is taken once or left out. */
function isWorthTheTime(options: Options, row: RowName, contender: ContenderName, size: number, run: number) {
  if (options.thorough) return true;
  // It takes minutes and is bound by the latency, so it hardly varies.
  if (row === 'send') return run < 3;
  if (contender === 'haversack' || contender === 'dexie') return true;
  if (row === 'latency' || row === 'refresh') return run === 0 && size <= SMALL;
  return contender === 'rxdb' || run === 0 || size <= SMALL;
}

/** The measurements of one turn, in groups that each need an empty database. */
function plan(contender: ContenderName, rows: readonly RowName[]): Measure[][] {
  const groups: Measure[][] = [];
  const watchesSync = rows.includes('memory') && contender === 'haversack';
  const memoryAfterSync = rows.includes('memory') && !watchesSync;
  const shared = ON_SYNCED.filter(([row]) => rows.includes(row)).map(([, measure]) => measure);
  if (rows.includes('sync') || memoryAfterSync || shared.length > 0)
    groups.push([(turn) => firstSync(turn, memoryAfterSync), ...shared]);
  // A refresh rewrites some contenders' databases and not others', so nothing is measured after it.
  if (rows.includes('refresh')) groups.push([rows.includes('latency') ? slowSync : fill, refresh]);
  else if (rows.includes('latency')) groups.push([slowSync]);
  if (watchesSync) groups.push([watchedSync]);
  if (rows.includes('send')) groups.push([send]);
  if (rows.includes('upgrade')) groups.push([upgrade]);
  return groups;
}

export async function buildPages({ contenders, profile }: Options): Promise<Map<ContenderName, Script>> {
  const scripts = new Map<ContenderName, Script>();
  for (const name of contenders) {
    const script = await (name === 'haversack'
      ? bundle('page/own.ts', { minify: !profile })
      : bundle('page/peer.ts', { alias: { contender: inBench(`contenders/${name}.ts`) } }));
    scripts.set(name, script);
  }
  return scripts;
}

async function buildReleasePage(): Promise<Script> {
  return bundle('page/own.ts', { alias: { haversack: (await buildRelease()).entry() } });
}

export async function runSize(
  size: number,
  scripts: ReadonlyMap<ContenderName, Script>,
  options: Options,
  results: Results,
): Promise<void> {
  const orders = seedOrders(size, options.scattered);
  const server = new Server(orders);
  if (options.rows.includes('upgrade') && scripts.has('haversack'))
    server.releaseScript = (await buildReleasePage()).code;
  await server.listen();

  async function measureGroup(contender: ContenderName, script: Script, group: Measure[], label: string) {
    server.script = script.code;
    server.latencyMs = 0;
    server.forgetEdits();
    const profile =
      options.profile && contender === 'haversack' ? { label: String(size), script } : undefined;
    await Session.run({ url: server.url, timeoutMs: STEP_TIMEOUT_MS, profile }, async (session) => {
      for (const measure of group) {
        const figures = await measure({ contender, session, server, orders });
        results.add(size, contender, figures);
        const shown = Object.entries(figures).map(([metric, value]) => `${metric} ${+value.toPrecision(3)}`);
        if (shown.length > 0) console.error(`${label}: ${shown.join(', ')}`);
      }
    });
  }

  for (let run = 0; run < options.runsAt(size); run++) {
    // Each run begins with another contender, so that none always follows the same one.
    const entrants = [...scripts];
    entrants.push(...entrants.splice(0, run % entrants.length));
    for (const [contender, script] of entrants) {
      const label = `${size} orders, run ${run + 1}, ${contender}`;
      const rows = options.rows.filter(
        (row) => !LACKS[contender].includes(row) && isWorthTheTime(options, row, contender, size, run),
      );
      for (const group of plan(contender, rows)) {
        // One wrong answer must not cost the minutes that the other figures took.
        await measureGroup(contender, script, group, label).catch((error) => {
          results.failures.push(`${label}: ${String(error).split('\n')[0]}`);
          console.error(`${label} failed:`, error);
        });
      }
    }
  }
  server.close();
}
