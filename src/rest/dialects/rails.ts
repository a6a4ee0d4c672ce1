import { nestedIssues } from '../issues.js';
import type { Dialect } from '../options.js';
import { lastSegment, singular, snakeCase } from './names.js';

/** Rails: bodies wrapped as `{ order: … }`, and Active Model's errors. Set `wrap` for an irregular plural. */
export function rails(): Dialect {
  return ({ name }, { path = snakeCase(name) }) => {
    const root = singular(lastSegment(path) ?? name);
    return {
      path,
      wrap: (dto) => ({ [root]: dto }),
      // Rails' own error pages are `{ status, error }`, where neither is a field.
      issues: (body) =>
        typeof body.error === 'string' ? undefined : nestedIssues(body.errors ?? body, ['base']),
    };
  };
}
