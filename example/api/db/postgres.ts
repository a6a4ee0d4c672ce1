import pg from 'pg';
import { StartupError } from '../startup-error.js';
import { type Database, errorCode, type Sql } from './database.js';

const CONNECT_TIMEOUT_MS = 10_000;

const sqlOn = (client: pg.Pool | pg.PoolClient): Sql => ({
  query: (text, values) => client.query<never>(text, values),
});

/** Connects to a PostgreSQL server, and checks that it answers. */
export async function connectPostgres(url: string): Promise<Database> {
  const pool = new pg.Pool({ connectionString: url, connectionTimeoutMillis: CONNECT_TIMEOUT_MS });
  // An 'error' event with no listener ends the process. The pool replaces a lost connection, and
  // one lost in use also rejects its query, which is where it is reported.
  pool.on('error', (error) => console.error(`Lost an idle database connection: ${error.message}`));
  pool.on('connect', (client) => client.on('error', () => {}));

  try {
    await pool.query('SELECT 1');
  } catch (cause) {
    await pool.end();
    const reason = (cause instanceof Error && cause.message) || errorCode(cause);
    throw new StartupError(`Cannot connect to the database in DATABASE_URL: ${reason}`, { cause });
  }

  return {
    ...sqlOn(pool),
    async transaction(work) {
      const client = await pool.connect();
      let isBroken = false;
      try {
        // Whatever the server's default: a statement that waited for a lock must see what its holder wrote.
        await client.query('BEGIN ISOLATION LEVEL READ COMMITTED');
        const result = await work(sqlOn(client));
        await client.query('COMMIT');
        return result;
      } catch (error) {
        await client.query('ROLLBACK').catch(() => {
          isBroken = true;
        });
        throw error;
      } finally {
        client.release(isBroken);
      }
    },
    close: () => pool.end(),
  };
}
