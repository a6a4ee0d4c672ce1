import { type Context, Hono } from 'hono';
import type { Database, Sql } from '../db/database.js';
import { type JsonObject, mergePatch, toJson } from '../records/json.js';
import type { Resource } from '../records/resources.js';
import { type StoredRecord, Table } from '../records/table.js';
import { validate } from '../records/validate.js';
import { readBody } from './body.js';
import { type Reply, writeOnce } from './idempotency.js';
import { nextLink, readPageRequest } from './paging.js';
import { checkIfMatch, entityTag } from './preconditions.js';
import { Problem } from './problem.js';

/** List, create, read, patch, replace and delete for one resource. */
export function resourceRoutes(database: Database, resource: Resource) {
  const table = new Table(resource);

  async function find(sql: Sql, c: Context, options?: { lock: true }) {
    const id = c.req.param('id') ?? '';
    const record = /^[1-9]\d{0,9}$/.test(id) ? await table.find(sql, Number(id), options) : undefined;
    if (!record) throw new Problem(404, `There is no ${resource.singular} ${id}.`);
    if (record.deletedAt) throw new Problem(410, `The ${resource.singular} ${id} was deleted.`);
    return record;
  }

  // The row stays locked from this check until the write commits.
  async function findForWrite(sql: Sql, c: Context) {
    const record = await find(sql, c, { lock: true });
    checkIfMatch(c.req.header('If-Match'), record);
    return record;
  }

  async function accept(sql: Sql, fields: JsonObject) {
    const valid = validate(resource, fields);
    return (await resource.beforeSave?.(sql, valid)) ?? valid;
  }

  return new Hono()
    .get('/', async (c) => {
      const url = new URL(c.req.url);
      const request = readPageRequest(url);
      const { records, continuesAfter } = await table.page(database, request);
      if (continuesAfter) c.header('Link', nextLink(url, continuesAfter));
      if (!request.after) c.header('X-Total-Count', String(await table.count(database, request)));
      return c.json(records);
    })
    .post('/', async (c) => {
      const body = await readBody(c.req);
      return writeOnce(database, c.req, body.text, async (sql) => {
        const record = await table.insert(sql, await accept(sql, body.fields));
        return reply(201, record, { Location: `${c.req.path}/${record.id}` });
      });
    })
    .all('/', allowOnly('GET, HEAD, POST'))
    .get('/:id', async (c) => {
      const record = await find(database, c);
      return c.json(record, 200, { ETag: entityTag(record) });
    })
    .on(['PUT', 'PATCH'], '/:id', async (c) => {
      const body = await readBody(c.req);
      return writeOnce(database, c.req, body.text, async (sql) => {
        const current = await findForWrite(sql, c);
        const kept = c.req.method === 'PATCH' ? toJson(current) : {};
        const fields = body.isMergePatch ? mergePatch(kept, body.fields) : { ...kept, ...body.fields };
        return reply(200, await table.update(sql, current.id, await accept(sql, fields)));
      });
    })
    .delete('/:id', (c) =>
      writeOnce(database, c.req, '', async (sql) => {
        const { id } = await findForWrite(sql, c);
        await resource.beforeDelete?.(sql, id);
        await table.softDelete(sql, id);
        return { status: 204, headers: {}, body: null };
      }),
    )
    .all('/:id', allowOnly('GET, HEAD, PUT, PATCH, DELETE'));
}

function reply(status: number, record: StoredRecord, headers?: Record<string, string>): Reply {
  return {
    status,
    headers: { ...headers, 'Content-Type': 'application/json', ETag: entityTag(record) },
    body: JSON.stringify(record),
  };
}

const allowOnly = (methods: string) => (c: Context) => {
  throw new Problem(405, `${c.req.path} takes ${methods}.`, { headers: { Allow: methods } });
};
