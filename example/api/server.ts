import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { getRequestListener } from '@hono/node-server';
import { type AppOptions, createApp } from './app.js';
import { type Database, errorCode } from './db/database.js';
import { setUpDatabase } from './db/set-up.js';
import { StartupError } from './startup-error.js';

const SHUTDOWN_GRACE_MS = 2000;

/** Where to listen, and what to serve. */
export interface ServerOptions extends AppOptions {
  host: string;
  /** 0 takes any free port. */
  port: number;
  /** How many orders a new database starts with. */
  seedOrders: number;
  openDatabase(): Promise<Database>;
}

/** Starts the API and resolves once it can answer. Closing it closes its database too. */
export async function startServer(options: ServerOptions) {
  // The port comes first, so that a taken one is reported at once and no database is touched.
  const server = createServer();
  const url = await listen(server, options);
  const opening = open(options);
  server.on(
    'request',
    getRequestListener(async (request, bindings) => (await opening).app.fetch(request, bindings), {
      overrideGlobalObjects: false,
    }),
  );
  try {
    const { database } = await opening;
    return {
      url,
      async close() {
        await stopListening(server);
        await database.close();
      },
    };
  } catch (error) {
    await stopListening(server);
    throw error;
  }
}

async function open(options: ServerOptions) {
  const database = await options.openDatabase();
  try {
    await setUpDatabase(database, options.seedOrders);
    return { database, app: createApp(database, options) };
  } catch (error) {
    await database.close();
    throw error;
  }
}

async function listen(server: Server, { host, port }: ServerOptions) {
  try {
    await once(server.listen(port, host), 'listening');
  } catch (cause) {
    throw new StartupError(
      errorCode(cause) === 'EADDRINUSE'
        ? `Port ${port} is taken. Stop the program that uses it, or set PORT to a free one.`
        : `Cannot listen on ${host}, port ${port} (${errorCode(cause)}). Check HOST and PORT.`,
      { cause },
    );
  }
  // Only a server on a pipe, or one that is not listening, has another kind of address.
  const address = server.address() as AddressInfo;
  const name = ['0.0.0.0', '::'].includes(host) ? '127.0.0.1' : host;
  return `http://${name.includes(':') ? `[${name}]` : name}:${address.port}`;
}

async function stopListening(server: Server) {
  const cutOff = setTimeout(() => server.closeAllConnections(), SHUTDOWN_GRACE_MS);
  await new Promise((resolve) => server.close(resolve));
  clearTimeout(cutOff);
}
