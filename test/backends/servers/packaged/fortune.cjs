// JSON:API as Fortune serves it, in memory. Prints its port.
const { createServer } = require('node:http');
const fortune = require('fortune');
const fortuneHttp = require('fortune-http');
const jsonApi = require('fortune-json-api');

function beforeWrite(context, record, update) {
  const { method } = context.request;
  if (method === 'delete') return null;
  if (method === 'update') update.replace ??= {};
  const fields = method === 'create' ? record : update.replace;
  if (fields.notes?.length > 2000) {
    const error = new fortune.errors.BadRequestError('Too long');
    throw Object.assign(error, { source: { pointer: '/data/attributes/notes' } });
  }
  fields.updatedAt = new Date();
  return method === 'create' ? record : update;
}

const store = fortune(
  {
    customers: { name: String, city: String, country: String, updatedAt: Date },
    labels: { text: String },
    lines: { order: ['orders', 'lines'], labels: Array('labels'), quantity: Number },
    orders: {
      customer: 'customers',
      lines: [Array('lines'), 'order'],
      status: String,
      orderedAt: Date,
      shipping: Object,
      items: Array(Object),
      notes: String,
      updatedAt: Date,
    },
  },
  { hooks: { customers: [beforeWrite], orders: [beforeWrite] } },
);

const listener = fortuneHttp(store, {
  serializers: [[jsonApi, { inflectType: false, inflectKeys: false, maxLimit: 10 }]],
});
// The listener has answered by the time that it rejects.
const server = createServer((request, response) => listener(request, response).catch(() => {}));
server.listen(0, '127.0.0.1', () => console.log(`port ${server.address().port}`));
