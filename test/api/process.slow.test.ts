import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { createTestDatabase } from '../support/test-database.js';
import { clientOf, newOrder } from './client.js';

function launch(settings: Record<string, string | undefined>) {
  const child = spawn(process.execPath, ['--import', 'tsx', 'example/api/main.ts'], {
    env: {
      ...process.env,
      HOST: '',
      API_TOKEN: '',
      DATABASE_URL: '',
      PORT: '0',
      SEED_ORDERS: '5',
      ...settings,
    },
  });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'] as const) {
    child[name].on('data', (chunk) => {
      output[name] += chunk;
    });
  }
  const exited = once(child, 'close').then(([code]) => ({ code, ...output }));
  const stop = (signal: NodeJS.Signals) => {
    child.kill(signal);
    return exited;
  };
  onTestFinished(async () => void (await stop('SIGKILL')));

  const ready = () =>
    Promise.race([
      once(child.stdout, 'data').then(([text]) => clientOf(String(text).match(/http:\S+/)?.[0] ?? '')),
      exited.then(({ stderr }) => Promise.reject(new Error(`The server exited: ${stderr}`))),
    ]);
  return { ready, exited, stop };
}

async function scratchFolder() {
  const folder = await mkdtemp(join(tmpdir(), 'haversack-data-'));
  onTestFinished(() => rm(folder, { recursive: true }));
  return join(folder, 'orders');
}

async function holdPort() {
  const holder = createServer((socket) => socket.destroy()).listen(0, '127.0.0.1');
  await once(holder, 'listening');
  onTestFinished(() => void holder.close());
  return String(holder.address().port);
}

test('the embedded database keeps its orders through Ctrl+C and a crash, and admits one process', async () => {
  const DATA_DIR = await scratchFolder();
  const first = launch({ DATA_DIR });
  await (await first.ready()).send('POST', 'orders', { ...newOrder, notes: 'before Ctrl+C' });
  expect(await launch({ DATA_DIR }).exited).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('DATA_DIR'),
  });
  expect(await first.stop('SIGINT')).toEqual({
    code: 0,
    stdout: expect.stringMatching(/^The order desk is at http:\/\/127\.0\.0\.1:\d+\n$/),
    stderr: '',
  });

  const second = launch({ DATA_DIR });
  await (await second.ready()).send('POST', 'orders', { ...newOrder, notes: 'before the crash' });
  await second.stop('SIGKILL');

  const orders = await (await launch({ DATA_DIR }).ready()).listAll('orders');
  expect(orders.slice(5).map(({ notes }) => notes)).toEqual(['before Ctrl+C', 'before the crash']);
}, 180_000);

test('a taken port gets one clear line, and no database is created', async () => {
  const [PORT, DATA_DIR] = [await holdPort(), await scratchFolder()];
  expect(await launch({ PORT, DATA_DIR }).exited).toEqual({
    code: 1,
    stdout: '',
    stderr: `Port ${PORT} is taken. Stop the program that uses it, or set PORT to a free one.\n`,
  });
  expect(existsSync(DATA_DIR)).toBe(false);
});

test('a database that does not answer is named, and its password is not', async () => {
  const { code, stderr } = await launch({
    DATABASE_URL: `postgres://a:hunter2@127.0.0.1:${await holdPort()}/a`,
  }).exited;
  expect(code).toBe(1);
  expect(stderr).toMatch(/^Cannot connect to the database in DATABASE_URL: .+\n$/);
  expect(stderr).not.toContain('hunter2');
});

test.runIf(process.env.DATABASE_URL)(
  'two processes share a server, and outlive losing their connections',
  async () => {
    const database = await createTestDatabase();
    onTestFinished(database.drop);
    const [left, right] = await Promise.all([1, 2].map(() => launch({ DATABASE_URL: database.url }).ready()));
    const first = await left.send('POST', 'orders', newOrder, { 'Idempotency-Key': 'once' });

    const sql = await database.connect();
    const { rows } = await sql.query(
      `SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity
     WHERE application_name = current_setting('application_name') AND pid <> pg_backend_pid()`,
    );
    await sql.close();
    expect(rows.length).toBeGreaterThanOrEqual(2);

    for (const instance of [left, right])
      await expect.poll(async () => (await instance.get('/health')).status).toBe(200);
    expect((await right.send('POST', 'orders', newOrder, { 'Idempotency-Key': 'once' })).body).toEqual(
      first.body,
    );
    expect(await right.listAll('orders')).toHaveLength(6);
  },
);
