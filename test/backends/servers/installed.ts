import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** Whether Debian's Django REST Framework, Rails and Laravel are there. .ci/steps/55-backends.sh sets it. */
export const hasDebianBackends = process.env.DEBIAN_BACKENDS === '1';

const script = (name) => join(import.meta.dirname, name);

export const startDrf = (paginator) =>
  start('/usr/bin/python3', ['-B', script('drf.py'), '.', paginator], /^(\d+)$/m);
export const startRails = () => start('ruby', [script('rails.rb'), '.'], /^(\d+)$/m);
export const startLaravel = () =>
  start('php', ['-S', '127.0.0.1:0', script('laravel.php')], /127\.0\.0\.1:(\d+)\) started/);

async function start(command, args, portPattern) {
  const cwd = await mkdtemp(join(tmpdir(), 'haversack-backend-'));
  const child = spawn(command, args, { cwd });
  const exited = once(child, 'close');
  let output = '';
  const port = await new Promise((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.on('data', (chunk) => {
        output += chunk;
        const found = portPattern.exec(output);
        if (found) resolve(found[1]);
      });
    }
    exited.then(() => reject(new Error(`${command} stopped before it listened:\n${output}`)), reject);
  });
  return {
    origin: `http://127.0.0.1:${port}`,
    async close() {
      child.kill('SIGKILL');
      await exited;
      await rm(cwd, { recursive: true });
    },
  };
}
