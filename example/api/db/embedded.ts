import { existsSync } from 'node:fs';
import { mkdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { PGlite } from '@electric-sql/pglite';
import { StartupError } from '../startup-error.js';
import { type Database, errorCode } from './database.js';

/** Opens PGlite, PostgreSQL inside this process, with its files in `folder`. */
export async function openEmbedded(folder: string): Promise<Database> {
  await mkdir(folder, { recursive: true });
  const unlock = await lock(folder);
  try {
    const cluster = resolve(folder, 'cluster');
    if (!existsSync(cluster)) await createCluster(cluster);
    const pglite = await PGlite.create(cluster);
    return {
      query: (text, values) => pglite.query(text, values),
      transaction: (work) => pglite.transaction(work),
      close: () => pglite.close().finally(unlock),
    };
  } catch (error) {
    await unlock();
    throw error;
  }
}

// Built aside and then renamed, so that a process killed halfway leaves no broken cluster behind.
async function createCluster(path: string) {
  const unfinished = `${path}.unfinished`;
  await rm(unfinished, { recursive: true, force: true });
  await (await PGlite.create(unfinished)).close();
  await rename(unfinished, path);
}

// Two processes writing to one PGlite folder would corrupt it.
async function lock(folder: string): Promise<() => Promise<void>> {
  const file = join(folder, 'owner.pid');
  const unlock = () => rm(file, { force: true });
  try {
    await writeFile(file, String(process.pid), { flag: 'wx' });
    return unlock;
  } catch (error) {
    if (errorCode(error) !== 'EEXIST') throw error;
  }
  const owner = Number(await readFile(file, 'utf8'));
  if (owner !== process.pid && isRunning(owner)) {
    throw new StartupError(
      `Process ${owner} is using the database in ${folder}. Stop it, or set DATA_DIR to another folder. ` +
        `If that process is not this example, delete ${file}.`,
    );
  }
  await unlock();
  return lock(folder);
}

function isRunning(pid: number) {
  try {
    return pid > 0 && process.kill(pid, 0);
  } catch (error) {
    return errorCode(error) === 'EPERM';
  }
}
