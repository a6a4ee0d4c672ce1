import { rest } from '../../src/rest/index.js';
import { connectRemote } from '../../src/sync/remote.js';

/** Calls an endpoint's method in the browser. An error comes back as data, which survives the way out. */
export function call(baseUrl, method, argument) {
  const model = { name: 'orders', key: 'id', keyType: 'integer', keySource: 'server', hasPath: () => true };
  const endpoint = connectRemote(rest({ baseUrl }), [model]).endpoints.get('orders');
  const { signal } = new AbortController();
  return endpoint[method](argument ?? signal, signal).catch((error) => ({
    ...error,
    message: error.message,
  }));
}
