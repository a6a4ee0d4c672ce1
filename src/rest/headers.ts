const DAY_MS = 86_400_000;

/** The target of `rel="next"` in a `Link` header (RFC 8288). */
export function nextLink(headers: Headers): string | undefined {
  const links = (headers.get('link') ?? '').matchAll(/<([^<>]*)>((?:"(?:[^"\\]|\\.)*"|[^,"<])*)/g);
  for (const [, target, parameters = ''] of links) {
    const rel = [...parameters.matchAll(/;\s*([^\s;=]+)\s*(?:=\s*("(?:[^"\\]|\\.)*"|[^;]*))?/g)].find(
      ([, name]) => name?.toLowerCase() === 'rel',
    );
    if (/(^|["'\s])next(["'\s]|$)/i.test(rel?.[2] ?? '')) return target;
  }
  return undefined;
}

/** Any of HTTP's three date forms, in epoch milliseconds. */
export function httpDate(text: string | null): number | undefined {
  // `Date.parse` alone finds a date in almost anything, and reads the zoneless form in the device's zone.
  if (!text || !/^[a-z]{3,9},? .* \d\d:\d\d:\d\d (GMT|UTC|\d{4})$/i.test(text)) return undefined;
  return Date.parse(text.replace(/\d$/, '$& GMT')) || undefined;
}

/** How long `Retry-After` asks to wait, up to a day. A date is measured from the server's own clock. */
export function retryAfterMs(headers: Headers): number | undefined {
  const text = headers.get('retry-after') ?? '';
  const wait = /^\d+(\.\d+)?$/.test(text)
    ? Math.round(Number(text) * 1000)
    : (httpDate(text) ?? Number.NaN) - (httpDate(headers.get('date')) ?? Date.now());
  return Number.isNaN(wait) ? undefined : Math.min(Math.max(wait, 0), DAY_MS);
}
