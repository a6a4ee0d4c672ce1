import { configError } from '../../errors.js';
import { assign, isPlain, type JsonObject, omit, own } from '../../value/json.js';
import { mapAt } from '../../value/paths.js';
import { checkOptions, count, flag } from '../check-options.js';
import type { Dialect, Params, Untyped } from '../options.js';
import { offset } from '../paging.js';
import { withParams } from '../urls.js';
import { type Link, linksOf } from './links.js';
import { kebabCase } from './names.js';
import {
  mapFields,
  refusePartialLists,
  type SizeOptions,
  shapingParams,
  sinceFilter,
  unwrapping,
} from './shared.js';

// Strapi refuses or ignores these in a write.
const SET_BY_STRAPI = ['id', 'documentId', 'createdAt', 'updatedAt', 'publishedAt'];

interface StrapiOptions extends SizeOptions {
  /**
   * Sends components without their ids, so that Strapi makes them anew. Published records with drafts need that. Whatever
   * a component holds that `populate` does not name is then lost.
   */
  recreateComponents?: boolean;
}

/** Strapi 5: records under `data` and by `documentId`, `populate`, and partial PUTs. `changedSince` needs only `field`. */
export function strapi(options: StrapiOptions = {}): Dialect {
  checkOptions('strapi()', options, { pageSize: count, recreateComponents: flag });
  const { pageSize: size = 100, recreateComponents } = options;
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
      unwrap: unwrapping({ list: data, one: data }, (record) =>
        recreateComponents ? withoutComponentIds(record, itemParams()) : record,
      ),
      paging: offset({
        param: 'pagination[start]',
        sizeParam: 'pagination[limit]',
        size,
        total: (body) => body.meta?.pagination?.total,
      }),
      changedSince: sinceFilter(chosen, (field, since) => ({ [`filters[${field}][$gte]`]: since })),
      request({ op, base }, { url, body }) {
        // Strapi cannot delete a draft alone, and answers that request with a 500.
        if (op === 'delete') return { url: withParams(url, { status: null }) };
        if (op === 'create') return { body: { data: toStrapi(body, linksOf(model)) } };
        if (op !== 'update') return undefined;
        const filtered = Object.keys(itemParams()).flatMap(
          (name) => /^populate\[(\w+)\].*\[filters\]/.exec(name)?.[1] ?? [],
        );
        refusePartialLists(body, filtered, 'populate');
        return { method: 'PUT', body: { data: toStrapi(body, linksOf(model), base) } };
      },
      issues: ({ error: { message } }) =>
        message.includes('not related to the entity')
          ? [
              {
                path: /components in (\w+)/.exec(message)?.[1] ?? '',
                message: `${message}. With drafts, see \`recreateComponents\``,
              },
            ]
          : undefined,
    };
  };
}

/** A reference is written under its relation's name. */
function toStrapi(dto: Untyped, links: readonly Link[], base?: Untyped) {
  const written = mapFields(omit(dto, [...SET_BY_STRAPI, ...links.map(({ path }) => path)]), (value) =>
    // Strapi refuses a block of a dynamic zone unless its type comes first, though it sends the type last itself.
    Array.isArray(value)
      ? value.map((block) => (block?.__component ? { __component: '', ...block } : block))
      : value,
  );
  for (const { name, path, plural } of links) {
    const keys: Untyped = own(dto, path);
    assign(
      written,
      name,
      plural && base && keys !== undefined ? changeOfLinks(base[path] ?? [], keys ?? []) : keys,
    );
  }
  return written;
}

/** A whole list would also unlink the records that a read does not show, such as unpublished ones. */
function changeOfLinks(before: string[], after: string[]) {
  const kept = before.filter((key) => after.includes(key));
  const isInOrder = kept.every((key, index) => key === after[index]);
  return {
    disconnect: before.filter((key) => !after.includes(key)),
    connect: after
      .slice(isInOrder ? kept.length : 0)
      .map((documentId) => ({ documentId, position: { end: true } })),
  };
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
