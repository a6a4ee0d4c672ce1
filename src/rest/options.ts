import type { Issue } from '../errors.js';
import type { Layout } from '../model/layout.js';
import type { AnyModel, Dto, Entity, KeyOf, Path } from '../model/types/model.js';
import type { Key } from '../value/json.js';

/** JSON whose shape only the app knows. `unknown` would force a cast into every one-line callback. */
// biome-ignore lint/suspicious/noExplicitAny: see above
export type Untyped = any;

type ParamValue = string | number | boolean;

/** Query parameters. A list repeats its name; `null` and `undefined` are left out. */
export type Params = Readonly<Record<string, ParamValue | readonly ParamValue[] | null | undefined>>;

/** Header names and values. `undefined` leaves a header out. */
export type HeaderValues = Readonly<Record<string, string | undefined>>;

/** A request before credentials are added to it. */
export interface RestRequest {
  readonly method: string;
  /** The path and query, relative to `baseUrl`. */
  readonly url: string;
  readonly headers: HeaderValues;
  /** JSON, text, `URLSearchParams`, `FormData` or a `Blob`. Text needs a `content-type` other than JSON's. */
  readonly body?: Untyped;
}

/** What the server answered. */
export interface RestReply {
  /** 0 for a redirect in a browser, which hides its status. */
  readonly status: number;
  readonly headers: Headers;
  /** The parsed JSON; `undefined` if the body was empty or something else. */
  readonly body: Untyped;
  /** Whether the server answered with a redirect. None is followed. */
  readonly redirected: boolean;
}

/** A way to walk through a list's pages. Make one with a function of `paging`. */
export interface Paging {
  readonly style: 'link' | 'nextUrl' | 'page' | 'offset' | 'cursor' | 'none';
  /** @internal How many records a page is asked to hold. */
  readonly size?: number | undefined;
  /** @internal It looks for the next page in a usual place, which the app has not confirmed. */
  readonly guessesNext?: boolean;
  /** @internal The parameters of the first page, or of the smallest one. */
  first(smallest?: boolean): Params;
  /** @internal The query of the page after this one, if there may be one. */
  next(page: ReceivedPage): string | undefined;
  /** @internal */
  total(reply: RestReply): number | undefined;
}

/** @internal */
export interface ReceivedPage {
  readonly reply: RestReply;
  /** The query that asked for this page. */
  readonly query: string;
  /** How many records are on this page, and on all pages so far. */
  readonly count: number;
  readonly seen: number;
  readonly total: number | undefined;
}

/** What a request is for. */
export type Operation<D = Untyped, K = Key> =
  | { op: 'list'; key?: undefined; dto?: undefined; base?: undefined }
  | { op: 'read'; key: K; dto?: undefined; base?: undefined }
  | { op: 'create'; key?: K | undefined; dto: D; base?: undefined }
  | { op: 'update'; key: K; dto: D; base: D }
  | { op: 'delete'; key: K; dto?: undefined; base: D };

type Side = 'mine' | 'theirs' | 'ask';

interface SharedOptions<D, E, K, P> {
  /** The filter that scopes the list. A function is called for every listing. */
  params?: Params | (() => Params);
  /** Parameters for reading and writing one record, such as `$expand` or `populate`. */
  itemParams?: Params | (() => Params);
  /** The same test as `params`, on one record. A record that has left the scope is removed from the cache. */
  inScope?: (dto: D) => boolean;
  /** Whether lists hold summaries, so that each new or changed record needs a GET of its own. */
  detail?: boolean;
  /** `false`: never listed, and filled by `refresh` and `ingest` alone. */
  pull?: boolean;
  /**
   * The last word on a request: return the members to change. Headers are added to the proposed ones.
   * A write is stored as returned here, so credentials belong in `headers` instead.
   */
  request?: (operation: Operation<D, K>, proposed: RestRequest) => Partial<RestRequest> | undefined;
  /** Finds the field errors in the body of a refusal. */
  issues?: (body: Untyped) => readonly Issue[] | undefined;
  /** Finds the records in a reply's body. `one` returns `null` to say that no record matched. */
  unwrap?: { list?: (body: Untyped) => readonly unknown[]; one?: (body: Untyped) => unknown };
  /** Makes a request's body from the fields to write. */
  wrap?: (dto: Partial<D>) => unknown;
  /** Default: `paging.link()`. */
  paging?: Paging;
  /** Pulls only what has changed. `false` turns off a default given for all resources. */
  changedSince?:
    | false
    | {
        /**
         * The filter's name, or a function from the cursor to parameters. Some dialects supply it. To share a name
         * with one of `params`, give a value that holds the other.
         */
        param?: string | ((since: string | number) => Params);
        /** The field that the server moves forward on every change. */
        field: P;
        /** How far before the cursor to start, for late commits. Default: 60 seconds. */
        overlapMs?: number;
        /** How often to list everything, which finds hard deletes. Default: one hour. */
        fullEveryMs?: number;
      };
  /** Recognises a record that the server has deleted softly. */
  deletedWhen?: (dto: D) => boolean;
  /** Default: `'patch'`, which sends the changed top-level fields, each whole. */
  update?: 'patch' | 'merge-patch' | 'put';
  /** How another client's edit is noticed before a write. Default: `'refetch'`. */
  concurrency?: 'refetch' | 'etag' | { versionField: P };
  /** The header under which the server honours idempotency keys, such as `'Idempotency-Key'`. */
  idempotencyHeader?: string | false;
  /** How long the server remembers an idempotency key. Default: 24 hours. */
  idempotencyTtlMs?: number;
  /** The fields that identify a record whose create got no reply. Default: every field sent. */
  matchOn?: readonly P[];
  /** Sends a create again once `matchOn` has not found it for this long. Default: never. */
  resendAfterMs?: number;
  /** Settles a conflict. A function gets `undefined` for a deleted side. Default: `'ask'`. */
  onConflict?: Side | ((base: E, mine: E | undefined, theirs: E | undefined) => Side | E);
  /** Recognises a refusal that comes with a 2xx or a 401. Default: a body with `success: false` or `ok: false`. */
  isRefusal?: (reply: RestReply) => boolean;
  /**
   * What follows if the server confirms a write but keeps the old value. Default: `'reject'`, which makes it a problem.
   * `'accept'` takes the server's version, and a list of paths does so for those alone.
   */
  onIgnored?: 'reject' | 'accept' | readonly P[];
  /** How long a write that was answered 202 may take to show, before it is a problem. Default: 10 minutes. */
  acceptedTtlMs?: number;
  /** Whether local writes are refused. */
  readOnly?: boolean;
}

/** Options that can be given for every resource at once. */
export type DefaultOptions = SharedOptions<Untyped, Untyped, Key, string>;

interface Paths {
  /** Where the list is, relative to `baseUrl`. Default: the model's name. */
  path?: string;
  /** Where a record is. It gets the key already escaped. Default: the key after `path`. */
  itemPath?: (escapedKey: string) => string;
}

/** How one model maps to the API. */
export type ResourceOptions<M extends AnyModel = never> = Paths &
  ([M] extends [never] ? DefaultOptions : SharedOptions<Dto<M>, Entity<M>, KeyOf<M>, Path<Dto<M>>>);

/** Defaults for every resource. A function is given each model, and the options that the app chose for it. */
export type Dialect =
  | DefaultOptions
  | ((
      model: {
        readonly name: string;
        readonly key: string;
        /** @internal */
        readonly layout?: Layout | undefined;
      },
      chosen: ResourceOptions,
    ) => ResourceOptions);

/** @internal What a dialect is told of a model. */
export type DialectModel = Parameters<Extract<Dialect, CallableFunction>>[0];

export interface HttpOptions {
  /** Where the API is: `'https://example.com/api'`, or `'/api'` in a browser. */
  baseUrl: string | URL;
  /** Added to every request as it is sent, and never stored. */
  headers?: HeaderValues | (() => HeaderValues | Promise<HeaderValues>);
  /** As for `fetch`. `'include'` sends cookies to another origin. */
  credentials?: 'omit' | 'same-origin' | 'include';
  /** Recognises replies besides 401 that mean "sign in again". */
  isUnauthorized?: (reply: RestReply) => boolean;
  /** Renews the credentials. Refused requests wait for it, at most for `timeout`, and are repeated once. */
  onUnauthorized?: () => unknown;
  /** Replaces the global `fetch`. */
  fetch?: (request: Request) => Promise<Response>;
  /** Replaces `JSON.parse`, say to keep 64-bit ids as strings. */
  parseJson?: (text: string) => unknown;
  /** Milliseconds for one request, up to the last byte of its reply. Default: 30 seconds. */
  timeout?: number;
  /** The largest reply to accept, once decompressed. Default: 64 MB. */
  maxReplyBytes?: number;
}

/** The options of `rest`. A resource's option given here is a default for all of them. */
export interface RestOptions<Models extends Record<string, AnyModel> = never>
  extends HttpOptions,
    DefaultOptions {
  /** Defaults for a kind of server, from `dialects` or your own. */
  dialect?: Dialect;
  /** How many requests may be under way at once. Default: 6. */
  parallel?: number;
  /** Each model's own options, by its name in `openCache`. */
  resources?: [Models] extends [never]
    ? Readonly<Record<string, ResourceOptions>>
    : { readonly [Name in keyof Models]?: ResourceOptions<Models[Name]> };
}
