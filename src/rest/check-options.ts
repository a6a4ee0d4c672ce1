import { configError, refuseUnknownOptions } from '../errors.js';
import { isPlain, own } from '../value/json.js';
import type { DefaultOptions, HttpOptions, RestOptions, Untyped } from './options.js';

/** What a value must be, in words and as a test; and the rules for its members, if it is an object. */
type Rule = readonly [expected: string, accepts: (value: Untyped) => unknown, members?: Rules];
type Rules<Name extends PropertyKey = string> = Readonly<Record<Name, Rule>>;

const isText = (value: unknown) => typeof value === 'string' && value !== '';
const isListOfText = (value: unknown) => Array.isArray(value) && value.every(isText);
const isFunction = (value: unknown) => typeof value === 'function';
const isOneOf = (value: unknown, ...choices: unknown[]) => choices.includes(value);

export const text: Rule = ['a string', isText];
export const callback: Rule = ['a function', isFunction];
export const flag: Rule = ['true or false', (value) => typeof value === 'boolean'];
export const count: Rule = ['a whole number from 1 up', (value) => Number.isSafeInteger(value) && value > 0];
export const amount: Rule = ['a number from 0 up', (value) => typeof value === 'number' && value >= 0];
const objectOrCallback: Rule = [
  'a plain object or a function',
  (value) => isPlain(value) || isFunction(value),
];

const sharedRules: Rules<keyof DefaultOptions> = {
  params: objectOrCallback,
  itemParams: objectOrCallback,
  inScope: callback,
  detail: flag,
  pull: flag,
  request: callback,
  issues: callback,
  unwrap: ['{ list, one }', isPlain, { list: callback, one: callback }],
  wrap: callback,
  paging: ['made by a call such as paging.link()', (value) => value?.style],
  changedSince: [
    '{ param, field } or false',
    (value) => value === false || value?.field,
    {
      param: ['a string or a function', (value) => isText(value) || isFunction(value)],
      field: text,
      overlapMs: amount,
      fullEveryMs: amount,
    },
  ],
  deletedWhen: callback,
  update: ["'patch', 'merge-patch' or 'put'", (value) => isOneOf(value, 'patch', 'merge-patch', 'put')],
  concurrency: [
    "'refetch', 'etag' or { versionField }",
    (value) => isOneOf(value, 'refetch', 'etag') || value?.versionField,
    { versionField: ['a top-level field', (value) => isText(value) && !value.includes('.')] },
  ],
  idempotencyHeader: [
    "a header's name or false",
    (value) => !value || (isText(value) && /^[\w-]+$/.test(value)),
  ],
  idempotencyTtlMs: amount,
  matchOn: ['a list of paths', (value) => isListOfText(value) && value.length > 0],
  resendAfterMs: amount,
  onConflict: [
    "'ask', 'mine', 'theirs' or a function",
    (value) => isOneOf(value, 'ask', 'mine', 'theirs') || isFunction(value),
  ],
  isRefusal: callback,
  onIgnored: [
    "'reject', 'accept' or a list of paths",
    (value) => isOneOf(value, 'reject', 'accept') || isListOfText(value),
  ],
  acceptedTtlMs: amount,
  readOnly: flag,
};

const clientRules: Rules<keyof HttpOptions | Exclude<keyof RestOptions, keyof DefaultOptions>> = {
  baseUrl: ['a string or a URL', (value) => isText(value) || value instanceof URL],
  dialect: objectOrCallback,
  headers: objectOrCallback,
  credentials: [
    "'omit', 'same-origin' or 'include'",
    (value) => isOneOf(value, 'omit', 'same-origin', 'include'),
  ],
  isUnauthorized: callback,
  onUnauthorized: callback,
  fetch: callback,
  parseJson: callback,
  timeout: count,
  maxReplyBytes: count,
  parallel: count,
  resources: ['an object', isPlain],
};

/** Throws `'config'` for an unknown option, a value of the wrong kind, or a missing `required` one. */
export function checkOptions(owner: string, options: unknown, rules: Rules, ...required: string[]): void {
  if (!isPlain(options)) throw configError(`${owner} must be given an object of options.`);
  refuseUnknownOptions(owner, options, Object.keys(rules));
  for (const [name, [expected, accepts, members]] of Object.entries(rules)) {
    const value = own(options, name);
    if (value === undefined && !required.includes(name)) continue;
    if (members && isPlain(value)) checkOptions(`${owner}.${name}`, value, members);
    if (!accepts(value)) throw configError(`${owner}: \`${name}\` must be ${expected}.`);
  }
}

export function checkResourceOptions(owner: string, options: unknown): void {
  checkOptions(owner, options, { path: text, itemPath: callback, ...sharedRules });
}

export function checkRestOptions(options: RestOptions): void {
  checkOptions('rest()', options, { ...clientRules, ...sharedRules }, 'baseUrl');
  for (const [name, resource] of Object.entries(options.resources ?? {})) {
    checkResourceOptions(`rest().resources.${name}`, resource ?? {});
  }
}
