import { expect, test } from 'vitest';
import { newCustomer, newOrder, startApi } from './client.js';

const [line] = newOrder.items;
const customerJson = JSON.stringify(newCustomer);

test.each([
  ['an unknown status', { status: 'lost' }, '#/status'],
  ['a provisional key', { customerId: -1 }, '#/customerId'],
  ['a key too large for its column', { customerId: 2 ** 40 }, '#/customerId'],
  ['no lines', { items: [] }, '#/items'],
  ['half an item', { items: [{ ...line, quantity: 0.5 }] }, '#/items/0/quantity'],
  ['one product on two lines', { items: [line, line] }, '#/items/1/productId'],
  ['a fraction of a cent', { freight: '1.005' }, '#/freight'],
  ['a decimal comma', { freight: '1,50' }, '#/freight'],
  ['a negative price', { items: [{ ...line, unitPrice: '-1' }] }, '#/items/0/unitPrice'],
  ['a time with no zone', { orderedAt: '2026-03-01T09:30:00' }, '#/orderedAt'],
  ['a day that does not exist', { requiredOn: '2026-02-30' }, '#/requiredOn'],
  ['the year 0', { requiredOn: '0000-01-01' }, '#/requiredOn'],
  ['a blank city', { shipping: { ...newOrder.shipping, city: ' ' } }, '#/shipping/city'],
  ['a NUL', { notes: 'a\0b' }, '#/notes'],
  ['half an emoji', { notes: '🧀'.slice(0, 1) }, '#/notes'],
  ['a misspelt field', { items: [{ ...line, 'qty/box~': 1 }] }, '#/items/0/qty~1box~0'],
  ['a __proto__ field', JSON.parse('{"__proto__":{"notes":"x"}}'), '#/__proto__'],
])('%s is refused with a pointer to it, and changes nothing', async (_, fields, pointer) => {
  const { send, listAll } = await startApi({ orders: 1 });
  const before = await listAll('orders');
  const refusal = { status: 422, body: { status: 422, errors: [{ pointer, detail: expect.any(String) }] } };

  expect(await send('POST', 'orders', { ...newOrder, ...fields })).toMatchObject(refusal);
  expect(await send('PATCH', 'orders/1', fields)).toMatchObject(refusal);
  expect(await listAll('orders')).toEqual(before);
});

test.each([
  ['nothing', '', {}, 400, 'empty'],
  ['cut-off JSON', customerJson.slice(0, -5), {}, 400, 'not JSON'],
  ['a list', '[]', {}, 400, 'one JSON object'],
  ['null', 'null', {}, 400, 'one JSON object'],
  ['undeclared Latin-1', Buffer.from(customerJson, 'latin1'), {}, 400, 'not valid utf-8'],
  ['a form', 'name=x', { 'Content-Type': 'application/x-www-form-urlencoded' }, 415, 'application/json'],
  ['an unknown charset', customerJson, { 'Content-Type': 'application/json; charset=morse' }, 415, 'morse'],
  ['a compressed body', customerJson, { 'Content-Encoding': 'gzip' }, 415, 'gzip'],
  ['2 MB', JSON.stringify({ name: 'x'.repeat(2 ** 21) }), {}, 413, 'limit'],
  ['deep nesting', `${'{"name":'.repeat(50_000)}1${'}'.repeat(50_000)}`, {}, 422, 'not valid'],
])('a body of %s is refused with the reason', async (_, body, headers, status, reason) => {
  const { send } = await startApi({ orders: 0 });
  const reply = await send('POST', 'customers', body, headers);
  expect(reply).toMatchObject({ status, body: { status, detail: expect.stringContaining(reason) } });
});

test.each([
  ['UTF-8 with a byte-order mark', Buffer.from(`\uFEFF${customerJson}`), ''],
  ['UTF-16 with a byte-order mark', Buffer.from(`\uFEFF${customerJson}`, 'utf16le'), ''],
  ['big-endian UTF-16', Buffer.from(`\uFEFF${customerJson}`, 'utf16le').swap16(), ''],
  ['declared Latin-1', Buffer.from(customerJson, 'latin1'), '; charset="ISO-8859-1"'],
])('a body in %s is read as it was meant', async (_, bytes, parameter) => {
  const { send } = await startApi({ orders: 0 });
  const reply = await send('POST', 'customers', bytes, { 'Content-Type': `application/json${parameter}` });
  expect(reply.body.name).toBe('Corner Café');
});

test('declared Windows-1252 keeps its euro sign and curly quotes', async () => {
  const { send } = await startApi({ orders: 0 });
  const bytes = Buffer.from(JSON.stringify({ ...newCustomer, name: '\x93Deli\x94 \x80' }), 'latin1');
  const reply = await send('POST', 'customers', bytes, {
    'Content-Type': 'application/json; charset=windows-1252',
  });
  expect(reply.body.name).toBe('“Deli” €');
});
