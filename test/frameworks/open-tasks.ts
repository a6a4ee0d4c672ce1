import { memoryRemote } from 'haversack/testing';
import { openTestCache } from '../support/caches.js';
import { models, tasks } from './tasks.js';

/** A cache that has pulled `records` from a server in memory. */
export async function openTasks(records = tasks, options = {}) {
  const server = memoryRemote(models, { tasks: records });
  const db = await openTestCache({ models, remote: server, ...options });
  await db.$sync.now();
  return { db, server };
}
