import { setImmediate } from 'node:timers/promises';
import { startServer } from '../../example/api/server.js';
import { createTestDatabase } from './test-database.js';

/** What a test can choose about its API. */
export interface ExampleApiOptions {
  /** How many orders to seed, with ids from 1; default 20. There are always 42 products and 10 or more customers. */
  orders?: number;
  /** A built app to serve beside the API. */
  staticDir?: string;
  /** A bearer token that requests must carry. */
  token?: string;
}

/** A running example API with a database of its own. */
export type ExampleApi = Awaited<ReturnType<typeof startExampleApi>>;

/** Starts the example API on a free loopback port. It is cheap enough to start one for each test. */
export async function startExampleApi({ orders = 20, ...options }: ExampleApiOptions = {}) {
  const database = await createTestDatabase();
  const listen = (port: number) =>
    startServer({ ...options, host: '127.0.0.1', port, seedOrders: orders, openDatabase: database.connect });

  const first = await listen(0);
  const { url } = first;
  const sql = await database.connect();
  let running: typeof first | undefined = first;
  let closing: Promise<void> | undefined;

  async function stop() {
    await running?.close();
    running = undefined;
    // One whole turn of the event loop, in which fetch learns that its kept-alive sockets are closed.
    await setImmediate();
    await setImmediate();
  }

  return {
    /** The origin, where the app is. */
    url,
    /** The value for `rest({ baseUrl })`. */
    baseUrl: `${url}/api`,
    /** Runs SQL on the API's database, and resolves to the rows. */
    query: async <Row>(text: string, values?: unknown[]) => (await sql.query<Row>(text, values)).rows,
    /** Takes the server down and keeps its data. */
    stop,
    /** Brings the server back on the same port. */
    async restart() {
      await stop();
      running = await listen(Number(new URL(url).port));
    },
    /** Stops the server and drops its data. */
    close() {
      closing ??= stop().then(sql.close).then(database.drop);
      return closing;
    },
  };
}
