import { configError } from '../errors.js';
import type { AnyModel } from '../model/types/model.js';
import { asRemote, type Connection, type ModelOutline, type Remote } from '../sync/remote.js';
import { checkRestOptions } from './check-options.js';
import { createClient } from './client.js';
import { createEndpoint } from './endpoint.js';
import type { RestOptions } from './options.js';
import { copyOptions, type Resource, resolveResource } from './resource.js';

/**
 * Describes a REST API, for `openCache({ remote })`. With no other options, a model named `orders` is
 * `GET`/`POST orders` and `GET`/`PATCH`/`DELETE orders/:key`. `rest<typeof models>(…)` types `resources`.
 */
export function rest<Models extends Record<string, AnyModel> = never>(
  options: RestOptions<NoInfer<Models>>,
): Remote {
  // From here on the models are known only at run time.
  const untyped = options as RestOptions;
  checkRestOptions(untyped);
  const kept = copyRestOptions(untyped);
  return asRemote({}, (models) => connect(kept, models));
}

/** `headers` stays the app's object, since each request reads it for the current credentials. */
function copyRestOptions({
  baseUrl,
  headers,
  dialect = {},
  resources = {},
  ...shared
}: RestOptions): RestOptions {
  return {
    ...copyOptions(shared),
    ...(headers && { headers }),
    baseUrl: String(baseUrl),
    dialect: typeof dialect === 'function' ? dialect : copyOptions(dialect),
    resources: Object.fromEntries(
      Object.entries(resources).map(([name, own]) => [name, copyOptions(own ?? {})]),
    ),
  };
}

function connect(options: RestOptions, models: readonly ModelOutline[]): Connection {
  const names = models.map((model) => model.name);
  const stray = Object.keys(options.resources ?? {}).find((name) => !names.includes(name));
  if (stray !== undefined) {
    throw configError(`rest() has a resource "${stray}", but the models are: ${names.join(', ')}.`);
  }
  const client = createClient(options);
  const resources: Resource[] = [];
  for (const model of models) resources.push(resolveResource(model, options, resources));
  return {
    endpoints: new Map(resources.map((resource) => [resource.model.name, createEndpoint(client, resource)])),
    baseUrl: client.base.href,
    takePause: client.takePause,
    parallel: options.parallel ?? 6,
    renewed: client.renewed,
    serverTime: client.serverTime,
  };
}
