import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmod, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { listen } from '../../rest/harness.js';

// Debian's nginx and Apache, each as a reverse proxy that compresses JSON. They run as one process, in the foreground.

export const startNginx = (upstream) =>
  start('/usr/sbin/nginx', (folder, port) => ({
    args: ['-e', 'stderr', '-p', folder, '-c', join(folder, 'conf')],
    config: [
      'daemon off;',
      'master_process off;',
      `pid ${folder}/pid;`,
      'events {}',
      'http {',
      'access_log off;',
      ...['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
        (kind) => `${kind}_temp_path ${folder}/${kind};`,
      ),
      'gzip on;',
      'gzip_types application/json;',
      `server { listen 127.0.0.1:${port}; location / { proxy_pass ${upstream}; } }`,
      '}',
    ],
  }));

export const startApache = (upstream) =>
  start('/usr/sbin/apache2', (folder, port) => ({
    args: ['-X', '-d', folder, '-f', join(folder, 'conf')],
    config: [
      ...['mpm_event', 'authz_core', 'filter', 'deflate', 'proxy', 'proxy_http'].map(
        (name) => `LoadModule ${name}_module /usr/lib/apache2/modules/mod_${name}.so`,
      ),
      'ServerName localhost',
      'User nobody',
      'Group nogroup',
      `Listen 127.0.0.1:${port}`,
      `PidFile ${folder}/pid`,
      `DefaultRuntimeDir ${folder}`,
      `ErrorLog ${folder}/log`,
      'AddOutputFilterByType DEFLATE application/json',
      `ProxyPass / ${upstream}/`,
    ],
  }));

/** Gives the proxy's origin, once it answers. It is stopped when the test ends. */
async function start(command, setUp) {
  const folder = await mkdtemp(join(tmpdir(), 'haversack-proxy-'));
  await chmod(folder, 0o755);
  const { origin, close } = await listen(() => {});
  await close();
  const { args, config } = setUp(folder, new URL(origin).port);
  await writeFile(join(folder, 'conf'), config.join('\n'));
  const child = spawn(command, args, { stdio: 'inherit' });
  const exited = once(child, 'exit');
  onTestFinished(async () => {
    child.kill('SIGKILL');
    await exited;
    await rm(folder, { recursive: true });
  });
  await expect.poll(() => fetch(origin).then((reply) => reply.text())).toBeDefined();
  return origin;
}
