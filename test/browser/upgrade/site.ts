import { build } from 'vite';
import { buildRelease } from '../../support/release.js';
import { sourceAliases } from '../../support/source-aliases.js';
import { startServer } from '../../sync/support/server.js';
import { openTab } from '../harness/tabs.js';

async function bundle(file, alias) {
  const lib = { entry: `${import.meta.dirname}/${file}`, formats: ['iife'], name: 'app' };
  const options = {
    configFile: false,
    logLevel: 'silent',
    define: { 'process.env.NODE_ENV': '"production"' },
  };
  const [{ output }] = await build({ ...options, resolve: { alias }, build: { write: false, lib } });
  return output[0].code;
}

const { aliases: releaseAliases } = await buildRelease();
const SCRIPTS = {
  'today.js': await bundle('notes.ts', sourceAliases),
  'release.js': await bundle('notes.ts', releaseAliases),
  'release-worker.js': await bundle('worker.ts', releaseAliases),
};

/** One origin with an API that holds `count` notes, and the app on both the release and today's code. */
export async function startNotesSite(count) {
  const server = await startServer();
  for (let n = 1; n <= count; n++) server.add('notes', { text: `Note ${n}` });
  const serveFile = (name, type, raw) =>
    server.answer(`GET ${name}`, { status: 200, raw, headers: { 'content-type': type } }, Infinity);
  for (const [name, code] of Object.entries(SCRIPTS)) serveFile(name, 'text/javascript', code);
  for (const name of ['today', 'release'])
    serveFile(name, 'text/html', `<link rel="icon" href="data:,"><script src="/${name}.js"></script>`);

  const tabOn = (context, code: 'today' | 'release') => openTab(context, `${server.baseUrl}/${code}`);

  /** The release's service worker, once it is active. */
  async function releaseWorker(context) {
    const page = await tabOn(context, 'release');
    const started = context.waitForEvent('serviceworker');
    await page.evaluate(async () => {
      await navigator.serviceWorker.register('/release-worker.js');
      await navigator.serviceWorker.ready;
    });
    return started;
  }

  return { server, tabOn, releaseWorker };
}
