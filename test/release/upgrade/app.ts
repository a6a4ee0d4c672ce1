import * as today from 'haversack';
import { expect, onTestFinished } from 'vitest';
import * as z from 'zod';
import { buildRelease } from '../../support/release.js';
import { startServer } from '../../sync/support/server.js';
import 'fake-indexeddb/auto';

// One small app, which runs on the release and on today's code alike.

export const release = await import((await buildRelease()).entry());
export { today };

export const renameToTitle = ({ name, ...rest }) => (name === undefined ? rest : { ...rest, title: name });
const renameToName = ({ title, ...rest }) => (title === undefined ? rest : { ...rest, name: title });

/** With a `migration`, orders and customers are at version 2, which has `title` in place of `name`. */
function modelsOf({ defineModel }, migration) {
  const label = migration ? 'title' : 'name';
  const fields = { id: z.int().positive(), [label]: z.string().max(40) };
  const options = { indexes: [label], ...(migration && { version: 2, migrations: { 2: migration } }) };
  return {
    customers: defineModel({ schema: z.object(fields), ...options }),
    orders: defineModel({
      schema: z.object({
        ...fields,
        customerId: z.int().positive().optional(),
        tagId: z.string().optional(),
        pinned: z.boolean().optional(),
      }),
      localFields: ['pinned'],
      relations: {
        customer: { one: 'customers', field: 'customerId' },
        tag: { one: 'tags', field: 'tagId' },
      },
      ...options,
    }),
    tags: defineModel({ schema: z.object({ id: z.string() }), keySource: 'client' }),
  };
}

/** A server on loopback, and a database that each version of the app can open. */
export async function startApp(abilities = {}, restOptions = {}) {
  const server = await startServer(abilities);
  const name = crypto.randomUUID();
  /** Every POST as it went out. */
  const posts = [];

  async function recordingFetch(request) {
    if (request.method === 'POST') {
      const { url, headers } = request;
      posts.push({ url, headers: Object.fromEntries(headers), body: await request.clone().text() });
    }
    return fetch(request);
  }

  /** `without` names a model to leave out. The test fails if anything reaches `onError`. */
  async function open(library, { migration, without, ...options } = {}) {
    const models = Object.entries(modelsOf(library, migration)).filter(([model]) => model !== without);
    const errors = [];
    const db = await library.openCache({
      name,
      models: Object.fromEntries(models),
      settings: z.object({ theme: z.string().default('light') }),
      remote: library.rest({
        baseUrl: server.baseUrl,
        fetch: recordingFetch,
        parallel: 1,
        resources: without === 'customers' ? {} : { customers: { idempotencyHeader: 'Idempotency-Key' } },
        ...restOptions,
      }),
      autoSync: false,
      onError: (error) => errors.push(error),
      ...options,
    });
    onTestFinished(async () => {
      await db.$close();
      expect(errors).toEqual([]);
    });
    return db;
  }

  /** From now on the API speaks of `title`. It goes on storing `name`, and takes either. */
  function moveApiToVersion2() {
    const translate = (serve, request) => {
      request.body &&= renameToName(request.body);
      const { body, ...reply } = serve();
      return { ...reply, body: Array.isArray(body) ? body.map(renameToTitle) : body && renameToTitle(body) };
    };
    server.on(/./, translate, Infinity);
  }

  return { server, name, posts, open, moveApiToVersion2 };
}
