import type { Issue } from '../../errors.js';
import { isPlain } from '../../value/json.js';
import { checkOptions, flag } from '../check-options.js';
import type { Dialect, Untyped } from '../options.js';
import { nextUrl } from '../paging.js';
import { queryOf, withParams } from '../urls.js';
import { mapFields, refusePartialLists, shapingParams, sinceFilter, unwrapping } from './shared.js';

interface ODataOptions {
  /** Whether a key that looks like a UUID is an `Edm.String`, and so needs quotes. Default: it is an `Edm.Guid`. */
  quoteUuids?: boolean;
}

const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;
// OData allows one `$filter`. The changed-since condition travels under this name until it is joined to the app's own.
const CHANGED = '$changed';

/** OData 4, as SAP CAP serves it: `orders(7)`, `@odata.nextLink` and `$expand`. `changedSince` needs only `field`. */
export function odata(options: ODataOptions = {}): Dialect {
  checkOptions('odata()', options, { quoteUuids: flag });
  const { quoteUuids } = options;
  return ({ name, layout }, chosen) => {
    const { path = name } = chosen;
    const literal = (key: string) =>
      layout?.keyType !== 'string' || (UUID.test(key) && !quoteUuids)
        ? key
        : `'${key.replaceAll("'", "''")}'`;
    return {
      itemPath: (key) =>
        withoutQueryOptions(path).replace(/\/?(\?.*)?$/, (_, query = '') => `(${literal(key)})${query}`),
      itemParams: shapingParams(chosen, /^\$(expand|select)$/),
      unwrap: unwrapping({ list: (body) => body.value, one: (body) => body }, withoutAnnotations),
      paging: nextUrl({
        next: (body) => body['@odata.nextLink'] ?? body['@nextLink'],
        total: (body) => body['@odata.count'] ?? body['@count'],
      }),
      changedSince: sinceFilter(chosen, (field, since) => ({
        [CHANGED]: `${field.replaceAll('.', '/')} ge ${since}`,
      })),
      request({ op }, { url, headers, body }) {
        if (op === 'list') return { url: withOneFilter(url) };
        if (op === 'read') return undefined;
        if (op === 'update') refusePartialLists(body, filteredExpansions(url), '$expand');
        // Without a condition, a PATCH may create the record again that somebody has just deleted.
        const condition = op === 'create' ? undefined : (headers['if-match'] ?? '*');
        // OData 4.0 allows no `$expand` or `$select` on a write.
        return { url: withoutQueryOptions(url), headers: { 'if-match': condition } };
      },
      issues: ({ error }) => (error.details?.length > 0 ? error.details : [error]).map(issueOf),
    };
  };
}

/** A target such as `items(productId=2)/quantity` names a line by its key. That gives no index, so the list is blamed. */
function issueOf({ target = '', message }: Untyped): Issue {
  const [path, line] = target.replace(/^in\//, '').split('(');
  return { path: path.replaceAll('/', '.'), message: line ? `${message} (at ${target})` : String(message) };
}

/** Takes off OData's own parameters, and keeps others, such as `sap-client`. */
function withoutQueryOptions(url: string): string {
  const names = [...new URLSearchParams(queryOf(url)).keys()].filter((name) => name.startsWith('$'));
  return withParams(url, Object.fromEntries(names.map((name) => [name, null])));
}

/** The names in `$expand` whose options leave elements out, at any depth, as in `items($top=5)`. */
function filteredExpansions(url: string): string[] {
  const expand = new URLSearchParams(queryOf(url)).get('$expand') ?? '';
  const expansions = [''];
  let depth = 0;
  for (const character of expand.replace(/'[^']*'/g, '')) {
    depth += Number(character === '(') - Number(character === ')');
    if (character === ',' && depth === 0) expansions.push('');
    else expansions[expansions.length - 1] += character;
  }
  return expansions
    .filter((one) => /\$(filter|top|skip|search)=/.test(one))
    .map((one) => one.trim().replace(/[(/].*/, ''));
}

function withOneFilter(url: string): string {
  const query = new URLSearchParams(queryOf(url));
  const [changed, filter] = [query.get(CHANGED), query.get('$filter')];
  return changed
    ? withParams(url, { [CHANGED]: null, $filter: filter ? `(${filter}) and ${changed}` : changed })
    : url;
}

/** Annotations such as `@odata.context` differ between replies, and are no part of the record. */
function withoutAnnotations(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withoutAnnotations);
  if (!isPlain(value)) return value;
  return mapFields(value, (part, name) => {
    const [, cutShort] = /^(.+)@(odata\.)?nextLink$/.exec(name) ?? [];
    // Writing such a list back would delete the elements that the reply left out.
    if (cutShort) throw new Error(`the server pages the expanded "${cutShort}". Give it a model of its own`);
    return /@(odata\.\w+|context|etag|metadataEtag)$/.test(name) ? undefined : withoutAnnotations(part);
  });
}
