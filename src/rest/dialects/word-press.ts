import { parseTimestamp } from '../../model/codecs/time.js';
import { isPlain } from '../../value/json.js';
import type { Dialect, ResourceOptions, Untyped } from '../options.js';
import { link } from '../paging.js';
import { mapFields, pageSize, type SizeOptions, sinceFilter, unwrapping } from './shared.js';

// The rest of `wp/v2`, such as users and terms, has no `status`, or means something else by it.
const NOT_POSTS = /^(users|categories|tags|comments|media)\b/;

/**
 * WordPress, under `/wp-json/wp/v2`: posts of any status, as they are written rather than rendered, with the trash
 * taken for deleted. `changedSince` needs only `field: 'modified_gmt'`.
 */
export function wordPress(options?: SizeOptions): Dialect {
  const size = pageSize(options);
  return ({ name }, chosen) => {
    const isPost = !NOT_POSTS.test(chosen.path ?? name);
    return {
      ...wordPressBasics(size),
      // Without a zone, it would be read in the site's.
      changedSince: sinceFilter(chosen, (_, since) => ({ modified_after: `${secondBefore(since)}Z` })),
      params: { context: 'edit', orderby: 'id', order: 'asc', status: isPost ? 'any,trash' : undefined },
      itemParams: { context: 'edit' },
    };
  };
}

/** What WordPress and the plug-ins that build on its API have in common. */
export function wordPressBasics(size: number | undefined): ResourceOptions {
  const whole = (body: Untyped) => body;
  return {
    unwrap: unwrapping({ list: whole, one: whole }, fromWordPress),
    paging: link({
      sizeParam: 'per_page',
      size: size ?? 100,
      total: (_, headers) => headers.get('x-wp-total'),
    }),
    deletedWhen: ({ status }) => status === 'trash',
    issues: ({ data }) =>
      isPlain(data.params)
        ? Object.entries(data.params).map(([name, message]) => ({
            // The name is that of a top-level field, and the message begins with the whole path, as in `items[1][quantity]`.
            path: pathIn(String(message), name),
            message: String(message),
          }))
        : undefined,
  };
}

/** The time for `modified_after`, which leaves out the very second that it names. It is in UTC, without a zone. */
export function secondBefore(cursor: string | number): string {
  return new Date(Number(parseTimestamp(String(cursor), 'UTC')) - 1000).toISOString().slice(0, 19);
}

function pathIn(message: string, field: string): string {
  const steps = message.startsWith(field) ? /^(\[\w+\])*/.exec(message.slice(field.length))?.[0] : '';
  return field + (steps ?? '').replaceAll('[', '.').replaceAll(']', '');
}

function fromWordPress(record: Untyped) {
  return mapFields(record, (value, name) => {
    if (name === '_links') return undefined;
    // These times are in UTC, and do not say so.
    if (name.endsWith('_gmt') && typeof value === 'string') return value.replace(/:\d\d$/, '$&Z');
    // Only the raw text can be written back. WordPress ignores a write of the rendered one.
    return isPlain(value) && 'raw' in value && 'rendered' in value ? value.raw : value;
  });
}
