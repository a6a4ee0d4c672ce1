import type { Issue } from '../errors.js';
import { isPlain, joinPath } from '../value/json.js';
import { quietly } from '../value/quietly.js';
import type { Untyped } from './options.js';

const MAX_DEPTH = 32;

const firstText = (...values: unknown[]) =>
  values.find((value): value is string => typeof value === 'string');

/** A dotted path from a JSON Pointer, plain or as a fragment, or from a name such as `items[0].quantity`. */
export function dottedPath(name: string): string {
  if (!/^(#|\/)/.test(name)) return name.replace(/\[(\w+)\]/g, '.$1').replace(/^\$?\.|^\$$/, '');
  // The server may not have escaped it.
  const pointer = (name.startsWith('#') && quietly(() => decodeURIComponent(name))) || name;
  return pointer.split('/').slice(1).join('.').replaceAll('~1', '/').replaceAll('~0', '~');
}

/** Issues from messages nested under field names and list positions. `wholeRecord` are names that mean no field. */
export function nestedIssues(value: unknown, wholeRecord: string[] = [], path = '', depth = 0): Issue[] {
  if (typeof value === 'string') return [{ path, message: value }];
  if (typeof value !== 'object' || value === null || depth > MAX_DEPTH) return [];
  return Object.entries(value).flatMap(([name, inner]) => {
    const samePath = Array.isArray(value) ? typeof inner === 'string' : wholeRecord.includes(name);
    return nestedIssues(inner, wholeRecord, samePath ? path : joinPath(path, dottedPath(name)), depth + 1);
  });
}

/**
 * Reads RFC 9457 problems, lists of `{ field, message }`, and maps from field to messages under `errors`. It also finds
 * them inside an `error` object, as OData and Strapi send it, and under FastAPI's `detail`.
 */
export function commonIssues(body: Untyped): Issue[] {
  const inner = [body?.error, body?.detail].find((part) => isPlain(part)) ?? body;
  const lists = [inner?.detail, inner?.details].find(Array.isArray);
  const errors =
    inner?.errors ?? inner?.['invalid-params'] ?? lists ?? inner?.details?.errors ?? inner?.details?.messages;
  const issues = isPlain(errors) ? nestedIssues(errors) : [errors].flat().flatMap(listedIssue);
  const message = firstText(
    inner?.detail,
    inner?.message,
    inner?.message?.value,
    inner?.error,
    inner?.title,
    body?.message,
  );
  const path = dottedPath(firstText(inner?.target, inner?.param) ?? '');
  return issues.length === 0 && message ? [{ path, message }] : issues;
}

function listedIssue(error: Untyped): Issue[] {
  const message = firstText(error, error?.detail, error?.message, error?.msg, error?.reason, error?.title);
  // FastAPI's `loc` begins with the part of the request, such as "body".
  const place = Array.isArray(error?.loc) ? error.loc.slice(1) : error?.path;
  const steps = Array.isArray(place) ? place.filter((step: unknown) => !isPlain(step)).join('.') : place;
  const name = firstText(
    error?.pointer,
    error?.source?.pointer,
    steps,
    error?.field,
    error?.property,
    error?.target,
    error?.name,
  );
  return message ? [{ path: dottedPath(name ?? ''), message }] : [];
}
