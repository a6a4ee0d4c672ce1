import { expect, test } from 'vitest';
import { money } from '../../example/app/src/ui/format.js';
import { Order } from '../../schemas/index.js';
import { openDesk, PATIENCE } from './desk.js';

const totalOf = (orders) => money(orders.reduce((sum, { total }) => sum + total, 0));
const newestFirst = (a, b) => b.orderedAt - a.orderedAt || a.id - b.id;

test('the list renders a window of the orders, and searches, filters, sorts and totals them all', async () => {
  const { api, page, rows, field, sees, click, audit } = await openDesk({ orders: 600 });
  const orders = (await api.listAll('orders')).map((json) => Order.decode(json)).sort(newestFirst);
  const shows = (row, { id }) => expect.poll(() => row.textContent(), PATIENCE).toContain(`#${id} `);
  await sees('600 orders');
  await sees(totalOf(orders));
  await shows(rows.first(), orders[0]);
  await audit('list');

  await field('Order list').press('End');
  await shows(rows.last(), orders.at(-1));
  expect(await rows.count()).toBeLessThan(40);
  await page.keyboard.press('ArrowUp');
  await page.keyboard.press('Enter');
  await sees(`Order #${orders.at(-2).id}`);
  await page.keyboard.press('Escape');
  await expect.poll(() => page.evaluate('document.activeElement.id'), PATIENCE).toBe('order-list');

  await field('Filter by status').selectOption('delivered');
  await field('Sort').selectOption('largest');
  const delivered = orders.filter(({ status }) => status === 'delivered').sort((a, b) => b.total - a.total);
  await sees(totalOf(delivered));
  await shows(rows.first(), delivered[0]);

  const { customerId } = delivered[0];
  await field('Search').fill((await api.get(`customers/${customerId}`)).body.name.toUpperCase());
  await sees(totalOf(delivered.filter((order) => order.customerId === customerId)));
  await field('Search').fill(`#${delivered[3].id}`);
  await sees('1 order');
  await field('Search').fill('no such customer');
  await sees('No orders match');
  await audit('no-match');
  await click('Clear the filters');
  await field('Filter by date').selectOption('30');
  await sees(totalOf(orders.filter(({ orderedAt }) => Date.now() - orderedAt < 30 * 86_400_000)));
});

test('at phone width, in the dark, the editor takes the place of the list and nothing overflows', async () => {
  const phone = { viewport: { width: 360, height: 740 }, colorScheme: 'dark' };
  const { page, rows, field, click, audit } = await openDesk(phone);
  const overflowing = () =>
    page.evaluate(() =>
      [...document.querySelectorAll('html, .sheet, .card')].some((box) => box.scrollWidth > box.clientWidth),
    );
  await rows.getByText('#20 ').waitFor();
  expect(await overflowing()).toBe(false);
  await audit('phone-list');
  await rows.first().click();
  await field('Notes').waitFor();
  expect([await field('Search').isVisible(), await overflowing()]).toEqual([false, false]);
  await audit('phone-editor');
  await click('Close the order');
  await field('Search').waitFor();
});

test("markup in an order's text stays text", async () => {
  const { api, page, click, holds, rows } = await openDesk({ path: '#orders/20' });
  const markup = '<img src=x><b>bold</b>';
  const { body } = await api.send('PATCH', 'orders/20', { notes: markup });
  await api.send('PATCH', `customers/${body.customerId}`, { name: markup });
  await click('Sync now');
  await holds('Notes', markup);
  await rows.getByText(markup).first().waitFor();
  expect(await page.locator('img, b').count()).toBe(0);
});

test('an empty desk, a missing order and blocked storage each say so', async () => {
  const { page, sees, audit } = await openDesk({ orders: 0, path: '#orders/7' });
  await sees('No orders yet');
  await sees(/This order is not on this device/);
  await audit('empty');
  await page.addInitScript(() => Object.defineProperty(globalThis, 'indexedDB', { value: undefined }));
  await page.reload();
  await sees(/There is no IndexedDB here/);
  await audit('failure');
});
