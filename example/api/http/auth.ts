import { createHash, timingSafeEqual } from 'node:crypto';
import type { MiddlewareHandler } from 'hono';
import { Problem } from './problem.js';

const digest = (text: string) => createHash('sha256').update(text).digest();

/** Refuses a request that does not carry `token` as its bearer token. */
export function requireToken(token: string): MiddlewareHandler {
  const expected = digest(token);
  return (c, next) => {
    const given = c.req.header('Authorization')?.match(/^Bearer +(\S+)$/i)?.[1] ?? '';
    if (timingSafeEqual(digest(given), expected)) return next();
    throw new Problem(401, "Send the server's API_TOKEN as Authorization: Bearer <token>.", {
      headers: { 'WWW-Authenticate': 'Bearer' },
    });
  };
}
