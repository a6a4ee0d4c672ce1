import { feathers } from '@feathersjs/feathers';
import { bodyParser, errorHandler, koa, rest } from '@feathersjs/koa';
import { MemoryService } from '@feathersjs/memory';
import { Ajv, getValidator, hooks, querySyntax } from '@feathersjs/schema';
import jsonServer from 'json-server';
import { createApp } from 'json-server-1/lib/app.js';
import { listen } from '../../rest/harness.js';

const now = () => new Date().toISOString();

export function startJsonServer() {
  const app = jsonServer.create();
  app.use(jsonServer.defaults({ logger: false, bodyParser: true }));
  app.use((request, _, next) => {
    if (request.method === 'POST' || request.method === 'PATCH') request.body.updatedAt = now();
    next();
  });
  app.use(jsonServer.router({ orders: [], customers: [] }));
  return listen(app);
}

export function startJsonServer1() {
  const data = { orders: [], customers: [] };
  const before = new WeakSet();
  // json-server keeps no timestamps, but it replaces the object of every record that it writes.
  async function write() {
    for (const record of Object.values(data).flat()) {
      if (!before.has(record)) record.updatedAt = now();
      before.add(record);
    }
  }
  return listen(createApp({ data, write }).attach);
}

export async function startFeathers() {
  const app = koa(feathers());
  app.use(errorHandler()).use(bodyParser()).configure(rest());
  const line = { type: 'object', properties: { quantity: { type: 'integer', maximum: 10_000 } } };
  const data = { type: 'object', properties: { items: { type: 'array', items: line } } };
  const filters = querySyntax({ id: { type: 'number' }, updatedAt: { type: 'string' } });
  const query = { type: 'object', additionalProperties: false, properties: filters };
  const validateQuery = getValidator(query, new Ajv({ coerceTypes: true }));
  // After `hooks.validateQuery`, the memory adapter would not cap `$limit`.
  const checkQuery = async ({ params }) => void (await validateQuery(params.query));
  const beforeWrite = [
    hooks.validateData(getValidator(data, new Ajv())),
    (context) => {
      context.data.updatedAt = now();
    },
  ];
  for (const name of ['orders', 'customers']) {
    app.use(name, new MemoryService({ startId: 1, paginate: { default: 5, max: 10 } }));
    app.service(name).hooks({
      before: {
        all: [checkQuery],
        create: beforeWrite,
        patch: beforeWrite,
      },
    });
  }
  await app.setup();
  return listen(app.callback());
}
