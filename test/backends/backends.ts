import { dialects } from '../../src/rest/index.js';
import { startExampleApi } from '../support/example-api.js';
import { startFeathers, startJsonServer, startJsonServer1 } from './servers/from-npm.js';
import { hasDebianBackends, startDrf, startLaravel, startRails } from './servers/installed.js';
import { startLaravelModel, startPostgrestModel, startRailsModel } from './servers/modelled.js';

// Edits that the client's schema accepts and a server refuses, with the path that it should be blamed on.
const hugeQuantity = {
  path: 'items.1.quantity',
  fields: {
    items: [
      { productId: 1, quantity: 1, unitPrice: '1.00' },
      { productId: 2, quantity: 10_001, unitPrice: '1.00' },
    ],
  },
};
const longNotes = { path: 'notes', fields: { notes: 'x'.repeat(2001) } };
// Under `versionField` any 409 is stale, until the engine reads the record and finds it unchanged.
const noSuchCustomer = { kind: 'stale', path: 'customerId', fields: { customerId: 999_999 } };

const updatedSince = { param: 'updated_since', field: 'updated_at' };
const rails = {
  options: {
    dialect: dialects.rails(),
    changedSince: updatedSince,
    concurrency: { versionField: 'lock_version' },
  },
  refusal: longNotes,
  unpaged: true,
};
const laravel = {
  options: { dialect: dialects.laravel(), changedSince: updatedSince },
  refusal: hugeQuantity,
};

async function startExample() {
  const { baseUrl, close } = await startExampleApi({ orders: 0 });
  return { origin: baseUrl, close };
}

/** Each starts with no orders, and gives at most 10 to a page. `options` are those of its recipe in docs/rest.md. */
export const backends = [
  {
    name: 'the example API',
    start: startExample,
    options: {
      params: { limit: 10 },
      changedSince: { param: 'updatedSince', field: 'updatedAt' },
      deletedWhen: (dto) => Boolean(dto.deletedAt),
      concurrency: 'etag',
      idempotencyHeader: 'Idempotency-Key',
    },
    refusal: hugeQuantity,
  },
  {
    name: 'json-server 0.17',
    start: startJsonServer,
    options: { dialect: dialects.jsonServer({ pageSize: 10 }), changedSince: { field: 'updatedAt' } },
  },
  {
    name: 'json-server 1',
    start: startJsonServer1,
    options: { dialect: dialects.jsonServer1({ pageSize: 10 }), changedSince: { field: 'updatedAt' } },
    keyType: 'string',
  },
  {
    name: 'Feathers',
    start: startFeathers,
    options: { dialect: dialects.feathers(), changedSince: { field: 'updatedAt' } },
    refusal: hugeQuantity,
  },
  { name: 'a model of Rails', start: startRailsModel, ...rails },
  { name: 'a model of Laravel', start: startLaravelModel, ...laravel },
  {
    name: 'a model of PostgREST',
    start: startPostgrestModel,
    options: {
      dialect: dialects.postgrest(),
      changedSince: { field: 'updated_at' },
      concurrency: { versionField: 'version' },
    },
    refusal: noSuchCustomer,
  },
  ...['PageNumber', 'LimitOffset', 'Cursor'].map((paginator) => ({
    name: `Django REST Framework, ${paginator}Pagination`,
    start: () => startDrf(paginator),
    options: { dialect: dialects.drf(), changedSince: { field: 'updated_at' } },
    refusal: hugeQuantity,
    skip: !hasDebianBackends,
  })),
  { name: 'Rails', start: startRails, ...rails, skip: !hasDebianBackends },
  { name: 'Laravel', start: startLaravel, ...laravel, skip: !hasDebianBackends },
];

export const customerDto = (name) => ({ name, city: 'Reims', country: 'France' });

export const orderDto = (customerId, notes) => ({
  customerId,
  status: 'open',
  orderedAt: '2026-03-01T09:30:00.000Z',
  shipping: {
    name: 'Zoë',
    street: '1 rue de l’Abbaye',
    city: 'Reims',
    postalCode: '51100',
    country: 'France',
  },
  items: [
    { productId: 1, quantity: 1, unitPrice: '19.90' },
    { productId: 2, quantity: 2, unitPrice: '5.00' },
  ],
  notes,
});
