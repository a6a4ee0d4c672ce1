import { defineModel, rest } from 'haversack';
import { onTestFinished, vi } from 'vitest';
import * as z from 'zod';
import { openTestCache } from '../../support/caches.js';
import { startServer } from './server.js';

/** A cache of one model, `notes`, with these fields beside its id. It has pulled `records` unless `synced` is false. */
export async function notes(
  fields,
  records,
  { model = {}, api = {}, synced = true, prepare = (_) => {}, ...options } = {},
) {
  const server = await startServer(api);
  for (const record of records) server.add('notes', record);
  prepare(server);
  const name = crypto.randomUUID();
  const models = { notes: defineModel({ schema: z.object({ id: z.int(), ...fields }), ...model }) };
  const open = (more = {}) =>
    openTestCache({ name, models, remote: rest({ baseUrl: server.baseUrl, ...options, ...more }) });
  const db = await open();
  if (synced) await db.$sync.now();
  server.forgetRequests();
  return { server, db, open };
}

export const SETTLED = { pending: 0, problems: 0 };

/** Runs rounds, and gives the last one's result. */
export async function rounds(db, count, options?) {
  for (let left = count; left > 1; left--) await db.$sync.now(options);
  return db.$sync.now(options);
}

/** Collects what is warned of on the console during this test. */
export function warnings() {
  const said = [];
  const spy = vi.spyOn(console, 'warn').mockImplementation((message) => said.push(message));
  onTestFinished(() => spy.mockRestore());
  return said;
}

/** From now on, reads are answered from a copy of the data as it is. Returns the function that lets them catch up. */
export function freezeReplica(server, model) {
  const copy = server.all(model);
  const read = (_, { id }) => {
    const body = id === undefined ? copy : copy.find((record) => String(record.id) === id);
    return { status: body ? 200 : 404, body: body ?? {} };
  };
  return server.on(new RegExp(`^GET ${model}`), read, Infinity);
}
