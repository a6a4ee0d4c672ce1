import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';

/** Whether the servers from Debian and those of `packaged/` are there. .ci/steps/55-backends.sh installs them, and sets it. */
export const hasInstalledBackends = process.env.INSTALLED_BACKENDS === '1';

const script = (name) => join(import.meta.dirname, name);
const NUMBER_ALONE = /^(\d+)$/m;
const PORT = /^port (\d+)$/m;
const PHP_PORT = /127\.0\.0\.1:(\d+)\) started/;
const php = (name) => ['php', ['-S', '127.0.0.1:0', script(name)], PHP_PORT];

export const startDrf = (paginator) =>
  start(['/usr/bin/python3', ['-B', script('drf.py'), '.', paginator], NUMBER_ALONE]);
export const startRails = () => start(['ruby', [script('rails.rb'), '.'], NUMBER_ALONE]);
export const startLaravel = () => start(php('laravel.php'));
export const startFastApi = () => start(['/usr/bin/python3', ['-B', script('fast_api.py')], PORT]);

const startPackaged = (name, ...args) =>
  start([process.execPath, [script(`packaged/${name}.cjs`), ...args], PORT]);
export const startFortune = () => startPackaged('fortune');
export const startCap = async () => under('/shop', await startPackaged('cap'));
export const startStrapi = async (...args) => under('/api', await startPackaged('strapi', ...args));

export async function startWordPress() {
  const database = `--no-defaults --user=${userInfo().username} --datadir="$PWD/data"`;
  const serveDatabase = `PATH="$PATH:/usr/sbin"; mariadb-install-db ${database} --auth-root-authentication-method=normal &&
    exec mariadbd ${database} --socket="$PWD/mariadb.sock" --skip-networking --innodb-flush-log-at-trx-commit=0`;
  const server = await start(['sh', ['-c', serveDatabase], /(ready) for connections/], php('wordpress.php'));
  const answer = await (await fetch(`${server.origin}/install`)).text();
  if (answer === 'installed') return under('/wp-json/wp/v2', server);
  await server.close();
  throw new Error(`WordPress was not installed: ${answer.slice(-500)}`);
}

const under = (path, server) => ({ ...server, origin: server.origin + path });

/** Starts each program in one new folder, once the one before is ready. The last one's pattern finds its port. */
async function start(...programs) {
  const cwd = await mkdtemp(join(tmpdir(), 'haversack-backend-'));
  const stops = [];
  const close = async () => {
    for (const stop of stops) await stop();
    await rm(cwd, { recursive: true });
  };
  let port = '';
  for (const [command, args, readyPattern] of programs) {
    const child = spawn(command, args, { cwd });
    const exited = once(child, 'close');
    stops.unshift(() => child.kill('SIGKILL') && exited);
    let output = '';
    port = await new Promise((resolve, reject) => {
      for (const stream of [child.stdout, child.stderr]) {
        stream.on('data', (chunk) => {
          output += chunk;
          const found = readyPattern.exec(output);
          if (found) resolve(found[1]);
        });
      }
      exited.then(() => reject(new Error(`${command} stopped before it listened:\n${output}`)), reject);
    }).catch((error) => close().then(() => Promise.reject(error)));
  }
  return { origin: `http://127.0.0.1:${port}`, close };
}
