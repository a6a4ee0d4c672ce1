import { expect, test } from 'vitest';
import { controlsOf, openDesk, PATIENCE } from './desk.js';

const reaches = (api, id, fields) =>
  expect.poll(async () => (await api.get(`orders/${id}`)).body, PATIENCE).toMatchObject(fields);

test("an offline edit merges with a colleague's note", async () => {
  const { api, field, sees, click, holds, save, simulateOffline, audit } = await openDesk({
    path: '#orders/20',
  });
  await simulateOffline(true);
  await field('City').fill('Annecy');
  await save();
  await sees('1 pending');
  await click('Edit as a colleague');
  await sees(/A colleague has changed/);
  await audit('pending');
  expect((await api.get('orders/20')).body.shipping.city).not.toBe('Annecy');
  await simulateOffline(false);
  const notes = expect.stringContaining('Customer rang');
  await reaches(api, 20, { shipping: { city: 'Annecy' }, notes });
  await holds('Notes', notes);
});

test('a conflict shows its two versions side by side, and the one chosen wins', async () => {
  const desk = await openDesk({ path: '#orders/20', colorScheme: 'dark' });
  const { api, page, rows, field, sees, click, save, simulateOffline, audit } = desk;
  await simulateOffline(true);
  await field('Notes').fill('Leave at the back');
  await save();
  await click('Edit as a colleague');
  await sees(/A colleague has changed/);
  await simulateOffline(false);
  await rows.filter({ hasText: '#20 ' }).getByText('Problem').waitFor();
  await audit('dark');
  await click('1 problem');
  await sees('Keep yours');
  expect(await page.getByRole('cell').allTextContents()).toEqual([
    'Leave at the back',
    expect.stringContaining('Customer rang'),
  ]);
  await audit('conflict');
  await click('Keep yours');
  await sees('Nothing needs your attention.');
  await reaches(api, 20, { notes: 'Leave at the back' });
});

test("a refused order shows the server's reason beside its field, and can be discarded", async () => {
  const { api, page, field, sees, click, holds, save, simulateOffline, audit } = await openDesk({
    path: '#orders/20',
  });
  const { body: customer } = await api.send('POST', 'customers', {
    name: 'Gone Soon',
    city: 'Nice',
    country: 'France',
  });
  const before = (await api.get(`customers/${(await api.get('orders/20')).body.customerId}`)).body.name;
  await click('Sync now');
  await field('Customer').fill('Gone Soon');
  await page.getByRole('option', { name: /Gone Soon/ }).click();
  await holds('Customer', 'Gone Soon');
  await simulateOffline(true);
  await save();
  await api.send('DELETE', `customers/${customer.id}`);
  await simulateOffline(false);
  await sees(`There is no customer ${customer.id}`);
  await click('1 problem');
  await sees('The server refused your change.');
  await audit('rejected');
  await click('Discard my change');
  await holds('Customer', before);
});

test('with the server stopped it reloads and saves, and Background Sync sends that with the desk closed', async () => {
  const { api, context, page } = await openDesk({ path: '#orders/20' });
  await page.evaluate('navigator.serviceWorker.ready.then(() => {})');
  await context.grantPermissions(['background-sync']);
  await api.stop();
  await page.reload();
  const { field, save, sees } = controlsOf(page);
  await sees('Offline');
  await field('Notes').fill('Saved without a server');
  await save();
  const tags = () => page.evaluate('navigator.serviceWorker.ready.then(({ sync }) => sync.getTags())');
  await expect.poll(tags, PATIENCE).toHaveLength(1);
  const [tag] = await tags();
  await page.goto('about:blank');

  await api.restart();
  // The browser's own next try is minutes away.
  const devtools = await context.newCDPSession(page);
  const found = new Promise((resolve) =>
    devtools.on(
      'ServiceWorker.workerRegistrationUpdated',
      ({ registrations: [first] }) => first && resolve(first),
    ),
  );
  await devtools.send('ServiceWorker.enable');
  const { registrationId } = await found;
  await devtools.send('ServiceWorker.dispatchSyncEvent', {
    origin: api.url,
    registrationId,
    tag,
    lastChance: false,
  });
  await reaches(api, 20, { notes: 'Saved without a server' });
});

test('an API that wants a token gets it from a form, and the desk remembers it', async () => {
  const token = 'a-token-for-this-test';
  const { page, field, sees, click, audit } = await openDesk({ token });
  await field('API token').fill('not-the-token');
  await click('Connect');
  await sees('That token was not accepted');
  await audit('token');
  await field('API token').fill(token);
  await click('Connect');
  await sees('20 orders');
  const answered = page.waitForResponse((response) => response.url().includes('/api/') && response.ok());
  await page.reload();
  await answered;
  expect(await field('API token').count()).toBe(0);
});

test('giving up a refused customer blocks its order, and an unreadable order is listed until it is mended', async () => {
  // A worker's requests would pass by the route.
  const { api, page, field, sees, click, holds, save } = await openDesk({
    path: '#orders/20',
    serviceWorkers: 'block',
  });
  await page.route('**/api/customers', (route) =>
    route.request().method() === 'POST' ? route.fulfill({ status: 403, json: {} }) : route.continue(),
  );
  await click('New customer');
  for (const label of ['Name', 'City', 'Country'])
    await page.getByRole('dialog').getByLabel(label).fill('Refused');
  await click('Add the customer');
  await holds('Customer', 'Refused');
  await save();
  await click('1 problem');
  await click('Discard my change');
  await sees('It refers to a record that will never be on the server.');
  await click('Correct the order');
  await field('Customer').press('ArrowDown');
  await page.keyboard.press('Enter');
  await sees('Unsaved');
  await save();
  await page.getByRole('button', { name: '1 problem' }).waitFor({ state: 'detached' });

  const setNotes = (notes) =>
    api.query('UPDATE orders SET notes = $1, updated_at = now() WHERE id = 19', [notes]);
  await setNotes('x'.repeat(2001));
  await click('Sync now');
  await click('1 problem');
  await sees(/This desk cannot read it/);
  await click('Close');
  await setNotes('Mended');
  await click('Sync now');
  await page.getByRole('button', { name: '1 problem' }).waitFor({ state: 'detached' });
});

test('a create in doubt offers the orders that it could be, and choosing one doubles nothing', async () => {
  const { api, page, sees, click, audit } = await openDesk({ path: '#orders/3', serviceWorkers: 'block' });
  let sent: unknown;
  await page.route('**/api/orders', async (route) => {
    if (route.request().method() !== 'POST') return route.continue();
    if (!sent) await route.fetch();
    sent = route.request().postDataJSON();
    return route.abort();
  });
  await click('Duplicate');
  await expect.poll(() => sent, PATIENCE).toBeDefined();
  // A colleague enters the same order, and by the next day the server may have forgotten the idempotency key.
  await page.goto('about:blank');
  await api.send('POST', 'orders', sent);
  await page.clock.setSystemTime(Date.now() + 25 * 3_600_000);
  await page.goto(api.url);
  await click('1 problem');
  await sees('It may have reached the server, but no reply came.');
  await sees('It is #22');
  await audit('uncertain');
  await click('It is #21');
  await sees('Nothing needs your attention.');
  await sees('22 orders');
  expect(await api.listAll('orders')).toHaveLength(22);
});
