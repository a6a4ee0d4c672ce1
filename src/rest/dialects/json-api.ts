import { assign, type Fields, isPlain, omit, own } from '../../value/json.js';
import { checkOptions } from '../check-options.js';
import { dottedPath } from '../issues.js';
import type { Dialect, DialectModel, Untyped } from '../options.js';
import { nextUrl } from '../paging.js';
import { linksOf } from './links.js';
import { shapingParams, unwrapping } from './shared.js';

interface JsonApiOptions {
  /** Each model's `type`, where that is not the model's name. It is also the default `path`. */
  types?: Readonly<Record<string, string>>;
}

const MEDIA_TYPE = 'application/vnd.api+json';

/** JSON:API: attributes become fields, relationships become references, and `included` records fill their own models. */
export function jsonApi(options: JsonApiOptions = {}): Dialect {
  checkOptions('jsonApi()', options, { types: ['an object', isPlain] });
  const types = { ...options.types };
  const typeOf = (model: string) => own(types, model) ?? model;
  // An included record is read as its own model says. Every model has been seen before the first request.
  const models = new Map<string, DialectModel>();

  function recordOf(model: DialectModel, { id, attributes, relationships }: Untyped): Fields {
    const record = { ...attributes, [model.key]: model.layout?.readKey(id) ?? id };
    for (const { name, path, readKey } of linksOf(model)) {
      const data = relationships?.[name]?.data;
      // A relationship may have only a link, and then says nothing of the field.
      if (data === undefined) continue;
      assign(
        record,
        path,
        Array.isArray(data) ? data.map((one) => readKey(one.id)) : data && readKey(data.id),
      );
    }
    return record;
  }

  /** The record, with what the document includes of its relations nested under their names. */
  function withIncluded(model: DialectModel, resource: Untyped, document: Untyped): Fields {
    const record = recordOf(model, resource);
    for (const [name, { one, many }] of model.layout?.relations ?? []) {
      const target = models.get(one ?? many);
      const linked = [resource.relationships?.[name]?.data ?? []].flat();
      const included = linked.flatMap((identifier) => includedIn(document).get(nameOf(identifier)) ?? []);
      if (target && included.length > 0)
        assign<unknown>(
          record,
          name,
          included.map((found) => recordOf(target, found)),
        );
    }
    return record;
  }

  function resourceOf(model: DialectModel, key: unknown, fields: Untyped) {
    const links = linksOf(model).filter(({ path }) => own(fields, path) !== undefined);
    const relationships = links.map(({ name, path, target }) => {
      const identify = (id: unknown) => (id === null ? null : { type: typeOf(target), id: String(id) });
      return [
        name,
        { data: Array.isArray(fields[path]) ? fields[path].map(identify) : identify(fields[path]) },
      ];
    });
    return {
      type: typeOf(model.name),
      id: key === undefined ? undefined : String(key),
      attributes: omit(fields, [model.key, ...links.map(({ path }) => path)]),
      relationships: links.length > 0 ? Object.fromEntries(relationships) : undefined,
    };
  }

  return (model, chosen) => {
    models.set(model.name, model);
    const data = (document: Untyped) => document.data;
    const fieldOf = (name: string) => linksOf(model).find((link) => link.name === name)?.path ?? name;
    return {
      path: typeOf(model.name),
      itemParams: shapingParams(chosen, /^(include$|fields\[)/),
      unwrap: unwrapping({ list: data, one: data }, (resource, document) =>
        withIncluded(model, resource, document),
      ),
      // A link is a URL, or an object that has one.
      paging: nextUrl({ next: ({ links }) => links?.next?.href ?? links?.next, keepParams: true }),
      request: ({ op, key }, { body }) =>
        op === 'create' || op === 'update'
          ? {
              headers: { accept: MEDIA_TYPE, 'content-type': MEDIA_TYPE },
              body: { data: resourceOf(model, key, body) },
            }
          : { headers: { accept: MEDIA_TYPE } },
      issues: ({ errors }) =>
        errors.map(({ source, detail, title }: Untyped) => {
          const [, , name = '', rest = ''] =
            /^\/data\/(attributes|relationships)\/([^/]+)(.*)/.exec(source?.pointer) ?? [];
          const field = fieldOf(name);
          return {
            path: dottedPath(field === name ? `/${name}${rest}` : field),
            message: String(detail ?? title),
          };
        }),
    };
  };
}

const nameOf = ({ type, id }: Untyped) => `${type} ${id}`;
const indexes = new WeakMap<object, Map<string, object>>();

function includedIn(document: Untyped): Map<string, object> {
  const index =
    indexes.get(document) ?? new Map((document.included ?? []).map((one: object) => [nameOf(one), one]));
  indexes.set(document, index);
  return index;
}
