import * as dialects from 'haversack/dialects';
import { startExampleApi } from '../support/example-api.js';
import { startFeathers, startJsonServer, startJsonServer1 } from './servers/from-npm.js';
import {
  hasInstalledBackends,
  startCap,
  startDrf,
  startFastApi,
  startFortune,
  startLaravel,
  startRails,
  startStrapi,
  startWordPress,
} from './servers/installed.js';
import { startLaravelModel, startPostgrestModel, startRailsModel } from './servers/modelled.js';
import { startShopifyModel, startSpringModel, startWooCommerceModel } from './servers/modelled-shops.js';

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

/**
 * Each starts with no orders, and gives at most 10 to a page. `options` are those of its recipe in docs/back-ends.md.
 * With `hasTrash`, a deleted record can still be read. With `listsDeletes`, it shows among the changes.
 */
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
    listsDeletes: true,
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
    skip: !hasInstalledBackends,
  })),
  { name: 'Rails', start: startRails, ...rails, skip: !hasInstalledBackends },
  { name: 'Laravel', start: startLaravel, ...laravel, skip: !hasInstalledBackends },
  ...['refetch', 'etag'].map((concurrency) => ({
    name: `SAP CAP, with ${concurrency}`,
    start: startCap,
    options: {
      dialect: dialects.odata(),
      changedSince: { field: 'updatedAt' },
      resources: { orders: { params: { $expand: 'items,shipping' } } },
      ...(concurrency === 'etag' && { concurrency }),
    },
    refusal: { ...hugeQuantity, path: 'items' },
    answersWithoutLines: true,
    skip: !hasInstalledBackends,
  })),
  ...['drafts', 'no drafts'].map((drafts) => ({
    name: `Strapi, with ${drafts}`,
    start: () => startStrapi(drafts),
    options: {
      dialect: dialects.strapi({ recreateComponents: drafts === 'drafts' }),
      changedSince: { field: 'updatedAt' },
      resources: { orders: { params: { populate: ['items', 'shipping', 'customer'] } } },
    },
    key: 'documentId',
    keyType: 'string',
    refusal: hugeQuantity,
    skip: !hasInstalledBackends,
  })),
  {
    name: 'JSON:API by Fortune',
    start: startFortune,
    options: {
      dialect: dialects.jsonApi(),
      changedSince: { param: 'filter[updatedAt][min]', field: 'updatedAt' },
      resources: { orders: { params: { include: 'customer' } } },
    },
    keyType: 'string',
    refusal: longNotes,
    skip: !hasInstalledBackends,
  },
  {
    name: 'FastAPI',
    start: startFastApi,
    options: { dialect: dialects.fastApi(), changedSince: updatedSince },
    refusal: hugeQuantity,
    skip: !hasInstalledBackends,
  },
  {
    name: 'WordPress',
    start: startWordPress,
    options: { dialect: dialects.wordPress({ pageSize: 10 }), changedSince: { field: 'modified_gmt' } },
    refusal: hugeQuantity,
    hasTrash: true,
    listsDeletes: true,
    skip: !hasInstalledBackends,
  },
  {
    name: 'a model of WooCommerce',
    start: startWooCommerceModel,
    options: { dialect: dialects.wooCommerce(), changedSince: { field: 'date_modified_gmt' } },
    refusal: longNotes,
    hasTrash: true,
  },
  {
    name: 'a model of Shopify',
    start: startShopifyModel,
    options: { dialect: dialects.shopify(), changedSince: { field: 'updated_at' } },
    refusal: longNotes,
  },
  {
    name: 'a model of Spring Data REST',
    start: startSpringModel,
    options: {
      dialect: dialects.springDataRest(),
      changedSince: { param: 'updatedSince', field: 'updated_at' },
      concurrency: 'etag',
    },
    refusal: hugeQuantity,
  },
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
