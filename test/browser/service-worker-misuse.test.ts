import { requestBackgroundSync, syncInBackground } from 'haversack/service-worker';
import { expect, test } from 'vitest';
import { models } from '../../schemas/index.js';

test('syncInBackground outside a service worker says where it belongs', () => {
  expect(() => syncInBackground({ name: 'shop', models })).toThrow(/in a service worker/);
});

test.each([undefined, Promise.resolve(), { orders: {} }])('requestBackgroundSync refuses %o', (notACache) => {
  expect(() => requestBackgroundSync(notACache)).toThrow(/needs an open cache/);
});
