import { configError } from '../../errors.js';
import { assign, isPlain, type JsonObject, omit, own } from '../../value/json.js';
import { mapAt } from '../../value/paths.js';
import type { Dialect, Params, Untyped } from '../options.js';
import { offset } from '../paging.js';
import { type Link, linksOf } from './links.js';
import { kebabCase } from './names.js';
import { pageSize, type SizeOptions, shapingParams, sinceFilter, unwrapping } from './shared.js';

// Strapi refuses or ignores these in a write.
const SET_BY_STRAPI = ['id', 'documentId', 'createdAt', 'updatedAt', 'publishedAt'];

/** Strapi 5: records under `data` and by `documentId`, `populate`, and partial PUTs. `changedSince` needs only `field`. */
export function strapi(options?: SizeOptions): Dialect {
  const size = pageSize(options) ?? 100;
  return (model, chosen) => {
    if (model.key !== 'documentId')
      throw configError(
        `strapi(): Strapi finds a record by its documentId, so give ${model.name} \`key: 'documentId'\`.`,
      );
    const itemParams = shapingParams(chosen, /^(populate|fields|locale|status)\b/);
    const data = (body: Untyped) => body.data;
    return {
      path: kebabCase(model.name),
      // Without an order, pages may overlap and leave records out. The numeric id changes whenever a record is published.
      params: { sort: 'documentId' },
      itemParams,
      unwrap: unwrapping({ list: data, one: data }, (record) => withoutComponentIds(record, itemParams())),
      wrap: (dto) => ({ data: toStrapi(dto, linksOf(model)) }),
      paging: offset({
        param: 'pagination[start]',
        sizeParam: 'pagination[limit]',
        size,
        total: (body) => body.meta?.pagination?.total,
      }),
      changedSince: sinceFilter(chosen, (field, since) => ({ [`filters[${field}][$gte]`]: since })),
      request: ({ op }) => (op === 'update' ? { method: 'PUT' } : undefined),
    };
  };
}

/** A reference is written under its relation's name. */
function toStrapi(dto: Untyped, links: readonly Link[]) {
  const written = { ...omit(dto, [...SET_BY_STRAPI, ...links.map(({ path }) => path)]) };
  for (const { name, path } of links) assign(written, name, own(dto, path));
  return written;
}

/**
 * With drafts, a component gets a new id at every write, and a write that names the old one is refused. Only what
 * `populate` names can be a component: an `id` in a JSON field is the app's own.
 */
function withoutComponentIds(record: JsonObject, params: Params) {
  return populatedPaths(params).reduce(
    (result: Untyped, steps) =>
      mapAt(result, steps, (part) => (isPlain(part) && !part.documentId ? omit(part, ['id']) : part)),
    record,
  );
}

/** Reads `populate=items.discount`, `populate[0]=items` and `populate[items][populate][discount]=true` alike. */
function populatedPaths(params: Params): string[][] {
  return Object.entries(params).flatMap(([name, values]) => {
    const named = [...name.matchAll(/(?:^|\[)populate\]?\[(\D[^\]]*)\]/g)].map(([, step = '']) => step);
    const isListOfNames = /populate\]?(\[\d*\])?$/.test(name);
    const listed = isListOfNames ? [values ?? []].flat().flatMap((value) => String(value).split(',')) : [];
    const paths = [named, ...listed.map((path) => [...named, ...path.trim().split('.')])];
    return paths.flatMap((steps) => steps.map((_, index) => steps.slice(0, index + 1)));
  });
}
