import { nextLink } from './headers.js';
import type { Paging } from './options.js';
import { queryOf } from './urls.js';

/** `paging.link()` with no options. It stands apart, so that an app that chooses no paging does not carry the options. */
export const DEFAULT_PAGING: Paging = {
  style: 'link',
  guessesNext: true,
  first: () => ({}),
  next: ({ reply }) => linkedQuery(nextLink(reply.headers)),
  total: ({ headers }) =>
    asTotal(headers.get('x-total-count') ?? headers.get('content-range')?.split('/')[1]),
};

/** Only a link's query counts: proxies get the rest wrong, and credentials must stay on `baseUrl`'s origin. */
export function linkedQuery(url: string | null | undefined): string | undefined {
  return url ? queryOf(url) : undefined;
}

export function asTotal(stated: unknown): number | undefined {
  return /^\d+$/.test(String(stated)) ? Number(stated) : undefined;
}
