import { expect, test } from 'vitest';
import { openDesk, PATIENCE } from './desk.js';

test('errors stand beside their fields, a step can be undone, and a draft outlives a reload until cancelled', async () => {
  const { api, page, field, sees, click, holds, audit } = await openDesk({ path: '#orders/20' });
  const { shipping, notes } = (await api.get('orders/20')).body;
  await field('Notes').fill('Not saved yet');
  await field('City').fill('');
  await field('Freight').fill('');
  await sees('Enter a number');
  await audit('errors');
  await click('Undo');
  await click('Save');
  const focused = () =>
    page.evaluate(() => {
      const input = document.activeElement;
      return [
        input.labels?.[0].textContent,
        document.getElementById(input.getAttribute('aria-describedby'))?.textContent,
      ];
    });
  await expect.poll(focused, PATIENCE).toEqual(['City', 'Fill this in']);
  await click('Undo');
  await holds('City', shipping.city);

  await page.reload();
  await holds('Notes', 'Not saved yet');
  await click('Cancel');
  await field('Notes').waitFor({ state: 'detached' });
  await page.goBack();
  await holds('Notes', notes);
});

test('an order for a new customer, entered offline by keyboard, reaches the server once', async () => {
  const { api, page, field, sees, click, holds, simulateOffline, rows, audit } = await openDesk();
  await simulateOffline(true);
  const press = (name) => page.getByRole('button', { name, exact: true }).press('Enter');
  await press('New order');
  await press('Save');
  await sees('Choose a customer');
  await sees('Add at least one line');
  await press('New customer');
  const dialog = page.getByRole('dialog');
  await dialog.getByLabel('Name').focus();
  await page.keyboard.type('Quay Deli');
  await audit('new-customer');
  for (const text of ['Brest', 'France']) {
    await page.keyboard.press('Tab');
    await page.keyboard.type(text);
  }
  await page.keyboard.press('Enter');
  await holds('Customer', 'Quay Deli');
  await holds('City', 'Brest');
  const product = (await api.listAll('products')).find(({ discontinued }) => !discontinued);
  await field('Add a product').press('ArrowDown');
  await audit('picker');
  await page.keyboard.type(product.name);
  await page.keyboard.press('Enter');
  await field(`Quantity of ${product.name}`).fill('3');
  await field('Street').fill('1 quai Est');
  await page.keyboard.press('Enter');
  await sees('2 pending');
  await rows.filter({ hasText: 'Quay Deli' }).getByText('Pending').waitFor();
  await sees('Saved');

  await field('Notes').fill('Typed while it had no number');
  await simulateOffline(false);
  await sees('Order #21');
  await holds('Notes', 'Typed while it had no number');
  await click('Save');
  await expect.poll(async () => (await api.get('orders/21')).body.notes, PATIENCE).toMatch(/^Typed/);
  const customers = (await api.listAll('customers')).filter(({ name }) => name === 'Quay Deli');
  expect(customers).toHaveLength(1);
  expect((await api.listAll('orders')).slice(20)).toMatchObject([
    { customerId: customers[0].id, items: [{ productId: product.id, quantity: 3 }] },
  ]);
});

test('an order can be duplicated, given to another customer and deleted', async () => {
  const { api, page, field, sees, click, holds, save } = await openDesk({ path: '#orders/3' });
  const original = (await api.get('orders/3')).body;
  const other = (await api.listAll('customers')).find(({ id }) => id !== original.customerId);
  await click('Duplicate');
  await sees('Order #21');
  await field('Customer').fill(other.name);
  await page.getByRole('listbox', { name: 'Matches' }).getByText(other.name).click();
  await holds('Customer', other.name);
  await save();
  await expect
    .poll(async () => (await api.get('orders/21')).body, PATIENCE)
    .toMatchObject({ customerId: other.id, status: 'open', items: original.items });
  await click('Delete');
  await click('Delete the order');
  await sees('20 orders');
  await expect.poll(async () => (await api.get('orders/21')).status, PATIENCE).toBe(410);
});

test("a save that clashes with a colleague's change shows both versions first", async () => {
  const { api, page, field, click, holds, sees } = await openDesk({ path: '#orders/20' });
  await field('Notes').fill('Leave at the back');
  await api.send('PATCH', 'orders/20', { notes: 'Ring twice', status: 'cancelled' });
  await click('Sync now');
  await page.getByRole('option', { name: /#20 .*Cancelled/ }).waitFor();
  await click('Save');
  await sees('The order changed while you edited it');
  expect(await page.getByRole('cell').allTextContents()).toEqual(['Leave at the back', 'Ring twice']);
  await click('Keep theirs');
  await holds('Notes', 'Ring twice');
  await holds('Status', 'cancelled');
});

test('a draft of an order that was deleted elsewhere outlives a reload, and saving brings the order back', async () => {
  const { api, page, field, click, holds, sees } = await openDesk({ path: '#orders/20' });
  await field('Notes').fill('Still wanted');
  await api.send('DELETE', 'orders/20');
  await click('Sync now');
  await sees('19 orders');
  await page.reload();
  await sees(/This order was deleted elsewhere/);
  await holds('Notes', 'Still wanted');
  await click('Save');
  await sees('Order #21');
  expect((await api.get('orders/21')).body.notes).toBe('Still wanted');
});

test('a draft of an order created here and deleted elsewhere is found under its number', async () => {
  const { api, page, field, click, holds, sees } = await openDesk({ path: '#orders/3' });
  await click('Duplicate');
  await sees('Order #21');
  await field('Notes').fill('Still wanted');
  await page.getByRole('button', { name: 'Close the order' }).click();
  await api.send('DELETE', 'orders/21');
  await click('Sync now');
  await sees('20 orders');
  await page.goto(`${api.url}/#orders/21`);
  await page.reload();
  await sees(/This order was deleted elsewhere/);
  await holds('Notes', 'Still wanted');
});
