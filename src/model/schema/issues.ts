import * as z from 'zod/v4/core';
import type { Issue } from '../../errors.js';
import { joinPath } from '../../value/json.js';

const RELATIONS = { too_small: ['at least', 'more than'], too_big: ['at most', 'less than'] };

function explain(issue: z.$ZodRawIssue): string | undefined {
  if (issue.code === 'invalid_type') return `Expected ${issue.expected}`;
  if (issue.code === 'invalid_value') return `Expected one of: ${issue.values.join(', ')}`;
  if (issue.code === 'invalid_format') return `Not a valid ${issue.format}`;
  if (issue.code === 'unrecognized_keys') return `Unknown fields: ${issue.keys.join(', ')}`;
  if (issue.code !== 'too_small' && issue.code !== 'too_big') return undefined;
  const bound = issue.code === 'too_small' ? issue.minimum : issue.maximum;
  const subject = issue.origin === 'string' || issue.origin === 'array' ? 'a length of ' : '';
  return `Expected ${subject}${RELATIONS[issue.code][issue.inclusive ? 0 : 1]} ${bound}`;
}

/**
 * zod/mini says only "Invalid input" until the app loads a locale; these messages fill that gap alone.
 * Each call needs its own context, since some versions of Zod write the direction into the one that it is given.
 */
export function withMessages(): z.ParseContext<z.$ZodIssue> {
  return { error: messageFor };
}

function messageFor(issue: z.$ZodRawIssue): string | undefined {
  return z.config().localeError || z.config().customError ? undefined : explain(issue);
}

export function issuesOf(issues: readonly z.$ZodIssue[], under = ''): Issue[] {
  return issues.map(({ path, message }) => ({ path: path.map(String).reduce(joinPath, under), message }));
}
