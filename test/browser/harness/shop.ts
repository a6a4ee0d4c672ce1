import { rest } from 'haversack';
import { models } from '../../../schemas/index.js';

/** The options that the page and the worker share. `resource` applies to every model. */
export function shopOptions(resource = {}) {
  const resources = Object.fromEntries(Object.keys(models).map((name) => [name, resource]));
  // No request times out within a test, so that a held one is ended by the test alone.
  return { name: 'shop', models, remote: rest({ baseUrl: '/api', resources, timeout: 600_000 }) };
}
