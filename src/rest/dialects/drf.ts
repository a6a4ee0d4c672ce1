import { nestedIssues } from '../issues.js';
import type { Dialect } from '../options.js';
import { nextUrl } from '../paging.js';
import { listUnder, sinceFilter } from './shared.js';

/**
 * Django REST Framework: trailing slashes, any of its three paginators or none, and its field errors.
 * `changedSince` needs only `field` if django-filter offers `<field>__gte`.
 */
export function drf(): Dialect {
  return ({ name }, chosen) => ({
    path: `${name}/`,
    unwrap: { list: listUnder('results') },
    paging: nextUrl({ total: (body) => body.count }),
    changedSince: sinceFilter(chosen, (field, since) => ({ [`${field}__gte`]: since })),
    issues: (body) =>
      typeof body.detail === 'string' ? undefined : nestedIssues(body, ['non_field_errors', '__all__']),
  });
}
