// Checks example/Dockerfile without a Docker engine: carries out its instructions in an empty folder,
// then runs its command and its health check against the PostgreSQL in DATABASE_URL.
import assert from 'node:assert/strict';
import { execFileSync, execSync, spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { cpSync, existsSync, mkdtempSync, readFileSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join, matchesGlob } from 'node:path';

const START_TIMEOUT_MS = 120_000;

const linesOf = (file) =>
  readFileSync(file, 'utf8')
    .replaceAll('\\\n', ' ')
    .split('\n')
    .filter((line) => line.trim() && !line.startsWith('#'));

function build(cwd) {
  const ignored = linesOf('example/Dockerfile.dockerignore');
  const filter = (path) => !ignored.some((pattern) => matchesGlob(path, pattern));
  const image = { cwd, env: { ...process.env } };

  for (const line of linesOf('example/Dockerfile')) {
    console.log(line);
    const [, instruction, rest] = line.match(/^(\w+) +(.*)$/);
    const words = rest.split(/ +/);
    if (instruction === 'COPY') {
      const target = join(cwd, words.pop());
      for (const source of words) {
        const isIntoFolder = statSync(source).isFile() && target.endsWith('/');
        cpSync(source, isIntoFolder ? join(target, basename(source)) : target, { recursive: true, filter });
      }
    } else if (instruction === 'RUN') execSync(rest, { cwd, env: image.env, stdio: 'inherit' });
    else if (instruction === 'ENV')
      Object.assign(image.env, Object.fromEntries(words.map((w) => w.split('='))));
    else if (instruction === 'HEALTHCHECK') image.healthCheck = JSON.parse(rest.split('CMD ')[1]);
    else if (instruction === 'CMD') image.command = JSON.parse(rest);
    else assert(['FROM', 'WORKDIR', 'USER', 'EXPOSE'].includes(instruction), `Cannot check ${instruction}`);
  }
  return image;
}

async function run({ cwd, env: imageEnv, command, healthCheck }) {
  const token = randomUUID();
  // With no container around it, the server must stay on loopback.
  const env = { ...imageEnv, HOST: '127.0.0.1', PORT: '0', API_TOKEN: token };
  const server = spawn(command[0], command.slice(1), { cwd, env, stdio: ['ignore', 'pipe', 'inherit'] });
  const exited = once(server, 'exit');
  try {
    const [output] = await Promise.race([
      once(server.stdout, 'data', { signal: AbortSignal.timeout(START_TIMEOUT_MS) }),
      exited.then(([code]) => assert.fail(`The server exited with ${code} before it was ready`)),
    ]);
    const url = new URL(String(output).match(/http:\S+/)[0]);
    execFileSync(healthCheck[0], healthCheck.slice(1), { cwd, env: { ...env, PORT: url.port } });

    assert.equal((await fetch(`${url}api/orders`)).status, 401);
    const orders = await fetch(`${url}api/orders?limit=1`, { headers: { Authorization: `Bearer ${token}` } });
    assert.equal(orders.headers.get('X-Total-Count'), '2000');
    if (existsSync('example/app')) assert.match(await (await fetch(url)).text(), /<script type="module"/);
    assert(!existsSync(join(cwd, '.data')), 'The server used PGlite instead of PostgreSQL');
  } finally {
    server.kill('SIGTERM');
  }
  assert.deepEqual(await exited, [0, null]);
}

const folder = mkdtempSync(join(tmpdir(), 'haversack-image-'));
try {
  await run(build(folder));
  console.log("The image's commands work against PostgreSQL.");
} finally {
  rmSync(folder, { recursive: true, force: true });
}
