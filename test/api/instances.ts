import { onTestFinished } from 'vitest';
import { startServer } from '../../example/api/server.js';
import { createTestDatabase } from '../support/test-database.js';
import { clientOf, range } from './client.js';

/**
 * Starts servers at the same moment on one empty database, and returns a client for each. PGlite runs
 * one transaction at a time, so it is the run on a PostgreSQL server that makes them truly race.
 */
export async function startInstances(count: number) {
  const database = await createTestDatabase();
  const options = { host: '127.0.0.1', port: 0, seedOrders: 20, openDatabase: database.connect };
  const servers = await Promise.all(range(1, count).map(() => startServer(options)));
  onTestFinished(async () => {
    await Promise.all(servers.map((server) => server.close()));
    await database.drop();
  });
  const clients = servers.map((server) => clientOf(server.url));
  // A race is closer when no request has to wait for a new connection.
  await Promise.all(clients.flatMap((client) => range(1, 6).map(() => client.get('/health'))));
  return clients;
}
