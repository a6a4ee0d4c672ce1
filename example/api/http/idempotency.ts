import { createHash } from 'node:crypto';
import type { HonoRequest } from 'hono';
import { type Database, queryOne, type Sql } from '../db/database.js';
import { Problem } from './problem.js';

const KEY_LIFETIME = '7 days';
const MAX_KEY_LENGTH = 255;

/** A successful write's answer, in a form that can be stored and sent again. */
export interface Reply {
  status: number;
  headers: Record<string, string>;
  body: string | null;
}

/**
 * Runs a write in a transaction, at most once per `Idempotency-Key`. The key commits with the write,
 * so a refused or interrupted request leaves it unused.
 */
export async function writeOnce(
  database: Database,
  request: HonoRequest,
  bodyText: string,
  write: (sql: Sql) => Promise<Reply>,
): Promise<Response> {
  const key = request.header('Idempotency-Key');
  if (key === undefined) return toResponse(await database.transaction(write));
  if (key === '' || key.length > MAX_KEY_LENGTH) {
    throw new Problem(400, `Idempotency-Key must have 1 to ${MAX_KEY_LENGTH} characters.`);
  }
  const fingerprint = createHash('sha256')
    .update(`${request.method} ${request.path}\n${bodyText}`)
    .digest('hex');

  await forgetExpiredKeys(database);
  const reply = await database.transaction(async (sql) => {
    // A concurrent request with this key waits here until the first one commits or rolls back.
    const claim = await queryOne<{ fingerprint: string; reply: Reply | null }>(
      sql,
      `INSERT INTO idempotency_keys (key, fingerprint) VALUES ($1, $2)
       ON CONFLICT (key) DO UPDATE SET key = excluded.key RETURNING fingerprint, reply`,
      [key, fingerprint],
    );
    if (claim.fingerprint !== fingerprint) {
      throw new Problem(422, 'This Idempotency-Key was used for a different request. Send a new key.');
    }
    if (claim.reply)
      return { ...claim.reply, headers: { ...claim.reply.headers, 'Idempotent-Replayed': 'true' } };

    const first = await write(sql);
    await sql.query('UPDATE idempotency_keys SET reply = $2::text::json WHERE key = $1', [
      key,
      JSON.stringify(first),
    ]);
    return first;
  });
  return toResponse(reply);
}

const toResponse = ({ body, status, headers }: Reply) => new Response(body, { status, headers });

function forgetExpiredKeys(sql: Sql) {
  return sql.query(
    `DELETE FROM idempotency_keys WHERE key IN (
       SELECT key FROM idempotency_keys WHERE created_at < now() - interval '${KEY_LIFETIME}'
       LIMIT 100 FOR UPDATE SKIP LOCKED
     )`,
  );
}
