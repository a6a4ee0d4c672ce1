import { configError } from '../errors.js';
import type { ModelOutline } from '../sync/remote.js';
import { copy } from '../value/copy.js';
import { type Fields, isPlain, own } from '../value/json.js';
import { quietly } from '../value/quietly.js';
import { checkResourceOptions } from './check-options.js';
import { DEFAULT_PAGING } from './default-paging.js';
import type { Operation, Paging, Params, ResourceOptions, RestOptions, RestRequest } from './options.js';

// The usual names of a parameter that asks for related data.
const EXPANDS = /expand|populate|include|embed|with/i;

/** One model's options, with the dialect, the app's defaults and its own laid over each other. */
export interface Resource extends Omit<ResourceOptions, 'params' | 'itemParams' | 'request'> {
  readonly model: ModelOutline;
  /** The resources of all models, this one included. */
  readonly all: readonly Resource[];
  readonly path: string;
  readonly itemPath: (escapedKey: string) => string;
  readonly paging: Paging;
  readonly versionField: string | undefined;
  expandsOnlyList(): boolean | undefined;
  params(): Params;
  itemParams(): Params;
  request(operation: Operation, proposed: RestRequest): RestRequest;
}

export function resolveResource(
  model: ModelOutline,
  options: RestOptions,
  all: readonly Resource[],
): Resource {
  const { name } = model;
  const { dialect = {}, resources = {} } = options;
  const specific = own(resources, name) ?? {};
  const defaults = typeof dialect === 'function' ? dialect(model, overlay(options, specific)) : dialect;
  if (typeof defaults === 'function') throw configError('rest(): call the dialect, as in dialects.drf().');
  checkResourceOptions('rest().dialect', defaults);

  const layers: ResourceOptions[] = [copyOptions(defaults), options, specific];
  const merged = overlay(...layers);
  const { path = encodeURIComponent(name), concurrency } = merged;
  const paramsOf = (option: 'params' | 'itemParams') => (): Params =>
    Object.assign(
      {},
      ...layers.map(({ [option]: params }) =>
        typeof params === 'function' ? refusePromise(option, params()) : params,
      ),
    );
  const resource: Resource = {
    paging: DEFAULT_PAGING,
    // The key goes before any `.json` or query, and a trailing slash is kept.
    itemPath: (escapedKey) => path.replace(/(\.json|\/)?(\?|$)/, (end) => `/${escapedKey}${end}`),
    ...merged,
    model,
    all,
    path,
    versionField: typeof concurrency === 'object' ? concurrency.versionField : undefined,
    expandsOnlyList: () =>
      !merged.itemParams && quietly(() => EXPANDS.test(path + Object.keys(resource.params()))),
    // These add up, so that an app's filter or hook does not cost it what the dialect needs.
    params: paramsOf('params'),
    itemParams: paramsOf('itemParams'),
    request(operation, proposed) {
      let request = proposed;
      for (const layer of layers) {
        const changes = refusePromise('request', layer.request?.(operation, request));

        request = {
          ...request,
          ...changes,
          headers: { ...request.headers, ...lowerCased(changes?.headers) },
        };
      }
      return request;
    },
  };
  checkAgainstModel(resource);
  return resource;
}

/** A copy that the app's later changes do not reach. Parameters stay the app's objects, which each request reads. */
export function copyOptions<T extends ResourceOptions>({ params, itemParams, ...others }: T): T {
  // A copy has the type of its source.
  return { ...(copy(others) as T), params, itemParams };
}

// A promise has no members to spread, so an async callback would be ignored in silence.
function refusePromise<T>(option: string, result: T): T {
  if (result instanceof Promise) throw configError(`\`${option}\` must not be async`);
  return result;
}

function lowerCased(headers: RestRequest['headers'] = {}) {
  return Object.fromEntries(Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value]));
}

function overlay(...layers: ResourceOptions[]): ResourceOptions {
  const merged: Fields = {};
  for (const [name, value] of layers.flatMap((layer) => Object.entries(layer))) {
    const before = merged[name];
    const byMember = (name === 'unwrap' || name === 'changedSince') && isPlain(before) && isPlain(value);
    if (value !== undefined) merged[name] = byMember ? overlay(before, value) : value;
  }
  return merged;
}

function checkAgainstModel({
  model,
  changedSince,
  matchOn,
  onIgnored,
  resendAfterMs,
  versionField,
}: Resource) {
  const refuse = (reason: string) => configError(`rest(), for ${model.name}: ${reason}.`);
  const paths = {
    'changedSince.field': changedSince ? [changedSince.field] : [],
    versionField: versionField ? [versionField] : [],
    matchOn: matchOn ?? [],
    onIgnored: typeof onIgnored === 'object' ? onIgnored : [],
  };
  for (const [option, named] of Object.entries(paths)) {
    const missing = named.find((path) => !model.hasPath(path));
    if (missing) throw refuse(`\`${option}\` names "${missing}", which is not in the schema`);
  }
  if (changedSince && !changedSince.param) throw refuse("`changedSince` needs `param`, the filter's name");
  if (resendAfterMs !== undefined && !matchOn) throw refuse('`resendAfterMs` needs `matchOn`');
}
