import { amount, callback, checkOptions, count, flag, text } from './check-options.js';
import { asTotal, DEFAULT_PAGING, linkedQuery } from './default-paging.js';
import { nextLink } from './headers.js';
import type { Paging, Params, ReceivedPage, Untyped } from './options.js';
import { setParams } from './urls.js';

interface CommonOptions {
  /** The parameter that sets a page's size. Without it the server chooses. */
  sizeParam?: string;
  /** How many records to ask for. The server may send fewer. Default: 500. */
  size?: number;
  /** The number of records on all pages. Default: from `X-Total-Count` or `Content-Range`. */
  total?: (body: Untyped, headers: Headers) => number | string | null | undefined;
}

interface LinkOptions extends CommonOptions {
  /** Adds the filters that the server leaves out of its next links. */
  keepParams?: boolean;
}

interface NextUrlOptions extends LinkOptions {
  /** Finds the next page's URL. Default: the body's `next`. */
  next?: (body: Untyped, headers: Headers) => string | null | undefined;
}

interface OffsetOptions extends CommonOptions {
  /** The parameter that says where a page starts. Default: the name of this style. */
  param?: string;
  /** Whether another page follows. Without this or a total, the list ends at its first empty page. */
  hasMore?: (body: Untyped, headers: Headers) => boolean;
}

interface PageOptions extends OffsetOptions {
  /** The first page's number. Default: 1. */
  first?: number;
}

interface CursorOptions extends CommonOptions {
  /** The parameter that carries the cursor. Default: `'cursor'`. */
  param?: string;
  /** Finds the next page's cursor. */
  next: (body: Untyped, headers: Headers) => string | number | false | null | undefined;
}

/** Follows the `Link` header's `rel="next"`. This is the default. */
export function link(options: LinkOptions = {}): Paging {
  check('link', options, { keepParams: flag });
  const { keepParams } = options;
  return define('link', options, (page) => follow(nextLink(page.reply.headers), page, keepParams));
}

/** Follows a URL in the reply's body. */
export function nextUrl(options: NextUrlOptions = {}): Paging {
  check('nextUrl', options, { keepParams: flag, next: callback });
  const { next = (body) => body.next, keepParams } = options;
  const paging = define('nextUrl', options, (page) =>
    follow(next(page.reply.body, page.reply.headers), page, keepParams),
  );
  return { ...paging, guessesNext: !options.next };
}

/** Asks for pages by number: `?page=1`, `?page=2` and so on. */
export function page(options: PageOptions = {}): Paging {
  check('page', options, { param: text, hasMore: callback, first: amount });
  const { param = 'page', first = 1, hasMore } = options;
  const next = (received: ReceivedPage) =>
    advance(received, hasMore, { [param]: Number(new URLSearchParams(received.query).get(param)) + 1 });
  return define('page', options, next, { [param]: first });
}

/** Skips the records received so far: `?limit=500&offset=500`. `sizeParam` defaults to `'limit'`. */
export function offset(options: OffsetOptions = {}): Paging {
  check('offset', options, { param: text, hasMore: callback });
  const { param = 'offset', sizeParam = 'limit', hasMore } = options;
  return define('offset', { ...options, sizeParam }, (page) =>
    advance(page, hasMore, { [param]: page.seen }),
  );
}

/** Sends back a cursor from each reply, until there is none. */
export function cursor(options: CursorOptions): Paging {
  check('cursor', options, { param: text, next: callback }, 'next');
  const { param = 'cursor', next } = options;
  return define('cursor', options, ({ reply, query }) => {
    const value = next(reply.body, reply.headers);
    return value || value === 0 ? setParams(query, { [param]: value }) : undefined;
  });
}

/** Takes one reply for the whole list, even if it has a `Link` header. */
export function none(): Paging {
  return define('none', {}, () => undefined);
}

function check(
  style: string,
  options: CommonOptions,
  rules: Parameters<typeof checkOptions>[2],
  ...required: string[]
) {
  const all = { ...rules, sizeParam: text, size: count, total: callback };
  // A size with no parameter to carry it would be ignored.
  if (options?.size && style !== 'offset') required.push('sizeParam');
  checkOptions(`paging.${style}()`, options, all, ...required);
}

function define(
  style: Paging['style'],
  options: CommonOptions,
  next: Paging['next'],
  start?: Params,
): Paging {
  const { sizeParam, size = 500, total } = options;
  return {
    style,
    guessesNext: style === 'link',
    size: sizeParam ? size : undefined,
    next,
    first: (smallest) => (sizeParam ? { ...start, [sizeParam]: smallest ? 1 : size } : { ...start }),
    total: total ? ({ body, headers }) => asTotal(total(body, headers)) : DEFAULT_PAGING.total,
  };
}

function follow(url: string | null | undefined, { query }: ReceivedPage, keepParams = false) {
  const linked = linkedQuery(url);
  if (linked === undefined || !keepParams) return linked;
  const params = new URLSearchParams(linked);
  return setParams(query, Object.fromEntries([...params.keys()].map((name) => [name, params.getAll(name)])));
}

// A short page is not the end, because servers cap the size without saying so.
function advance(
  { reply, query, count, seen, total }: ReceivedPage,
  hasMore: OffsetOptions['hasMore'],
  step: Params,
) {
  const more = hasMore ? hasMore(reply.body, reply.headers) : total === undefined || seen < total;
  return more && count > 0 ? setParams(query, step) : undefined;
}
