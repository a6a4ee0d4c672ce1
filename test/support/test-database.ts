import { randomUUID } from 'node:crypto';
import { mkdir, readFile, rename, writeFile } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import { PGlite } from '@electric-sql/pglite';
import type { Database } from '../../example/api/db/database.js';
import { connectPostgres } from '../../example/api/db/postgres.js';

/** An empty database that belongs to one test. */
export interface TestDatabase {
  /** Its address, when it is on a PostgreSQL server. */
  url?: string;
  connect(): Promise<Database>;
  drop(): Promise<void>;
}

/** An empty database: a schema of its own on the server in DATABASE_URL, or else PGlite in memory. */
export function createTestDatabase(): Promise<TestDatabase> {
  return process.env.DATABASE_URL ? onServer(process.env.DATABASE_URL) : inMemory();
}

async function onServer(serverUrl: string): Promise<TestDatabase> {
  const schema = `test_${randomUUID().replaceAll('-', '')}`;
  const admin = await connectPostgres(serverUrl);
  await admin.query(`CREATE SCHEMA ${schema}`);
  const url = new URL(serverUrl);
  url.searchParams.set('options', `-c search_path=${schema}`);
  url.searchParams.set('application_name', schema);
  return {
    url: url.href,
    connect: () => connectPostgres(url.href),
    async drop() {
      await admin.query(`DROP SCHEMA ${schema} CASCADE`);
      await admin.close();
    },
  };
}

// Creating a PGlite takes seconds, loading a saved one much less, and emptying one next to nothing.
const spare: { pglite: PGlite; expiry: NodeJS.Timeout }[] = [];
const SPARE_LIFETIME_MS = 2000;

// An open PGlite keeps the process alive, so a spare that nobody takes is closed.
function keepSpare(pglite: PGlite) {
  spare.push({ pglite, expiry: setTimeout(() => takeSpare()?.close(), SPARE_LIFETIME_MS) });
}

function takeSpare() {
  const oldest = spare.shift();
  clearTimeout(oldest?.expiry);
  return oldest?.pglite;
}

async function inMemory(): Promise<TestDatabase> {
  const pglite = takeSpare() ?? (await loadBlank());
  return {
    connect: async () => ({
      query: (text, values) => pglite.query(text, values),
      transaction: (work) => pglite.transaction(work),
      close: async () => {},
    }),
    async drop() {
      await pglite.exec('DROP SCHEMA public CASCADE; CREATE SCHEMA public');
      keepSpare(pglite);
    },
  };
}

async function loadBlank() {
  const modules = fileURLToPath(new URL('../../node_modules', import.meta.url));
  const { version } = JSON.parse(await readFile(`${modules}/@electric-sql/pglite/package.json`, 'utf8'));
  const file = `${modules}/.cache/blank-pglite-${version}.tar`;
  const saved = await readFile(file).catch(() => undefined);
  if (saved) return PGlite.create({ loadDataDir: new Blob([saved]) });

  const pglite = await PGlite.create();
  const dump = await pglite.dumpDataDir('none');
  // Renamed into place, because another test file may be looking for it.
  const unfinished = `${file}.${randomUUID()}`;
  await mkdir(`${modules}/.cache`, { recursive: true });
  await writeFile(unfinished, Buffer.from(await dump.arrayBuffer()));
  await rename(unfinished, file);
  return pglite;
}
