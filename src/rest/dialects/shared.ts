import { isPlain } from '../../value/json.js';
import { checkOptions, count } from '../check-options.js';
import type { Params, ResourceOptions, Untyped } from '../options.js';

export interface SizeOptions {
  /** How many records to ask for at once. Default: 500. */
  pageSize?: number;
}

export function pageSize(options: SizeOptions = {}) {
  checkOptions('A dialect, which is called as in dialects.drf(),', options, { pageSize: count });
  return options.pageSize;
}

/** A server that pages wraps its lists, and the same server without paging does not. */
export function listUnder(field: string) {
  return (body: Untyped) => (Array.isArray(body) ? body : body[field]);
}

export function sinceFilter(
  { changedSince }: ResourceOptions,
  filter: (field: string, since: string | number) => Params,
) {
  return (
    changedSince && {
      field: changedSince.field,
      param: (since: string | number) => filter(changedSince.field, since),
    }
  );
}

/** Takes off the version that a delete carries by default. */
export function withoutLastParam(url: string) {
  return url.replace(/[?&][^?&]*$/, '');
}

/** Those of the app's list `params` that say what a record holds, since its own GET and its writes need them too. */
export function shapingParams({ params }: ResourceOptions, names: RegExp): () => Params {
  return () => {
    const all = Object.entries((typeof params === 'function' ? params() : params) ?? {});
    return Object.fromEntries(all.filter(([name]) => names.test(name)));
  };
}

/** An object with each of its values changed. A field whose value becomes undefined is left out. */
export function mapFields(object: Untyped, change: (value: Untyped, name: string) => unknown): Untyped {
  const fields = Object.entries(object).map(([name, value]) => [name, change(value, name)]);
  return Object.fromEntries(fields.filter(([, value]) => value !== undefined));
}

/** `unwrap` for a server whose records all need the same change. A body of another form is passed on, to be reported. */
export function unwrapping(
  find: Required<NonNullable<ResourceOptions['unwrap']>>,
  change: (record: Untyped, body: Untyped) => unknown,
): typeof find {
  const changed = (record: unknown, body: Untyped) => (isPlain(record) ? change(record, body) : record);
  return {
    list(body) {
      const records = find.list(body);
      return Array.isArray(records) ? records.map((record) => changed(record, body)) : records;
    },
    one: (body) => changed(find.one(body), body),
  };
}

/** Throws if a write holds a list of which the app's `params` fetch only a part, since the server would delete the rest. */
export function refusePartialLists(fields: object, partial: readonly string[], option: string): void {
  const name = partial.find((one) => Object.hasOwn(fields, one));
  if (name)
    throw new Error(`\`${option}\` fetches only a part of "${name}", and writing it would delete the rest`);
}
