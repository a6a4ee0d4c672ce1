import { connectPostgres } from './db/postgres.js';
import { startServer } from './server.js';
import { readSettings } from './settings.js';
import { StartupError } from './startup-error.js';

// Listening from the outset means that Ctrl+C never cuts the creation of a database short. The
// listeners stay, because npm forwards a signal that the terminal has already delivered.
const stopRequested = new Promise<unknown>((resolve) => {
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, resolve);

  // A signal sent to npm alone ends the shell in between and never arrives here.
  if (process.env.npm_lifecycle_event === 'start') {
    const parent = process.ppid;
    setInterval(() => process.ppid !== parent && resolve('orphaned'), 250).unref();
  }
});

try {
  const settings = readSettings(process.env);
  const server = await startServer({
    host: settings.HOST,
    port: settings.PORT,
    token: settings.API_TOKEN,
    staticDir: settings.STATIC_DIR,
    seedOrders: settings.SEED_ORDERS,
    async openDatabase() {
      if (settings.DATABASE_URL) return connectPostgres(settings.DATABASE_URL);
      const { openEmbedded } = await import('./db/embedded.js');
      return openEmbedded(settings.DATA_DIR);
    },
  });
  console.log(`The order desk is at ${server.url}`);
  await stopRequested;
  await server.close();
} catch (error) {
  console.error(error instanceof StartupError ? error.message : error);
  process.exitCode = 1;
}
