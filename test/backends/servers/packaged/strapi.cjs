// Strapi on SQLite, with its project written into the current folder. Prints its port.
const { mkdirSync, symlinkSync, writeFileSync } = require('node:fs');
const { dirname } = require('node:path');
const { createStrapi } = require('@strapi/strapi');

function write(path, content) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, typeof content === 'string' ? content : JSON.stringify(content));
}

const strings = (...names) => Object.fromEntries(names.map((name) => [name, { type: 'string' }]));

function component(name, attributes) {
  write(`src/components/shop/${name}.json`, {
    collectionName: `shop_${name}`,
    info: { displayName: name },
    attributes,
  });
}

function collection(name, attributes, draftAndPublish) {
  const info = { singularName: name, pluralName: `${name}s`, displayName: name };
  const schema = {
    kind: 'collectionType',
    collectionName: `${name}s`,
    info,
    options: { draftAndPublish },
    attributes,
  };
  const made = (part) =>
    `module.exports = require('@strapi/strapi').factories.createCore${part}('api::${name}.${name}');`;
  write(`src/api/${name}/content-types/${name}/schema.json`, schema);
  write(`src/api/${name}/controllers/${name}.js`, made('Controller'));
  write(`src/api/${name}/services/${name}.js`, made('Service'));
  write(`src/api/${name}/routes/${name}.js`, made('Router'));
}

component('address', strings('name', 'street', 'city', 'postalCode', 'country'));
component('line', {
  productId: { type: 'integer' },
  quantity: { type: 'integer', max: 10_000 },
  ...strings('unitPrice'),
  from: { type: 'component', component: 'shop.address' },
});
// With drafts, which a new collection has by default, each record is stored twice.
const hasDrafts = process.argv[2] === 'drafts';
collection('customer', strings('name', 'city', 'country'), hasDrafts);
collection(
  'order',
  {
    customer: { type: 'relation', relation: 'oneToOne', target: 'api::customer.customer' },
    ...strings('status'),
    orderedAt: { type: 'datetime' },
    shipping: { type: 'component', component: 'shop.address' },
    items: { type: 'component', component: 'shop.line', repeatable: true },
    notes: { type: 'text' },
    extra: { type: 'json' },
    watchers: { type: 'relation', relation: 'oneToMany', target: 'api::customer.customer' },
    blocks: { type: 'dynamiczone', components: ['shop.line'] },
  },
  hasDrafts,
);

const secret = 'only for this test';
write('package.json', { name: 'shop', dependencies: {}, strapi: { telemetryDisabled: true } });
write('config/database.json', {
  connection: {
    client: 'sqlite',
    connection: { filename: `${process.cwd()}/shop.db` },
    useNullAsDefault: true,
  },
});
write('config/server.json', {
  host: '127.0.0.1',
  port: 0,
  app: { keys: [secret] },
  logger: { updates: { enabled: false }, startup: { enabled: false } },
});
write('config/admin.json', {
  serveAdminPanel: false,
  auth: { secret },
  apiToken: { salt: secret },
  transfer: { token: { salt: secret } },
  secrets: { encryptionKey: secret },
  ai: { enabled: false },
});
write('config/api.json', { rest: { maxLimit: 10 } });
write(
  'config/middlewares.json',
  ['errors', 'security', 'cors', 'query', 'body', 'public', 'favicon'].map((name) => `strapi::${name}`),
);
mkdirSync('public/uploads', { recursive: true });
symlinkSync(`${__dirname}/node_modules`, 'node_modules');

process.env.STRAPI_TELEMETRY_DISABLED = 'true';
const strapi = createStrapi({ serveAdminPanel: false });
// In place of a token with full access.
strapi
  .get('auth')
  .register('content-api', { name: 'everyone', authenticate: () => ({ authenticated: true }) });
strapi.start().then(() => console.log(`port ${strapi.server.httpServer.address().port}`));
