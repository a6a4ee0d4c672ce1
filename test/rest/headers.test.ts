import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { nextLink, retryAfterMs } from '../../src/rest/headers.js';

const seeded = { seed: 8288, numRuns: 2000 };
const next = (link) => nextLink(new Headers({ link }));
const date = 'Sun, 06 Nov 1994 08:49:37 GMT';
const wait = (value) => retryAfterMs(new Headers({ 'retry-after': value, date }));
const madeOf = (...pieces) => fc.string({ unit: fc.constantFrom(...pieces), maxLength: 30 });

describe('Link', () => {
  test.each([
    ['<a>; rel="next"', 'a'],
    ['<a>;REL = Next', 'a'],
    ['<a>; rel="prev", <b?x=1,2;y>; rel="last next"', 'b?x=1,2;y'],
    ['<a>; title="<b>; rel=next, \\"", <c>; rel=next', 'c'],
    ['<a>; rel=prev; rel=next', undefined],
    ['<a>; rel="next-archive", <b>; xrel=next', undefined],
    ['', undefined],
  ])('%s', (header, expected) => expect(next(header)).toBe(expected));

  test('the next link is found among any others, whatever their titles say', () => {
    const title = madeOf('<', '>', ',', ';', '"', '\\', ' ', 'rel=next', 'a');
    const link = fc.record({
      target: madeOf('a', '/', '?', ',', ';', '=', '"', 'rel=next'),
      title: title.map((text) => `title="${text.replace(/["\\]/g, '\\$&')}"`),
      rel: fc.constantFrom('next', '"next"', '"first next"', 'prev', '"last"', '"nextish"'),
      gap: fc.constantFrom('', ' ', '\t '),
      titleFirst: fc.boolean(),
    });
    const spell = ({ target, title, rel, gap, titleFirst }) =>
      [`<${target}>`, ...(titleFirst ? [title, `rel=${rel}`] : [`rel=${rel}`, title])].join(`${gap};${gap}`);
    fc.assert(
      fc.property(fc.array(link), (links) => {
        expect(next(links.map(spell).join(', '))).toBe(links.find(({ rel }) => /next\b/.test(rel))?.target);
      }),
      seeded,
    );
  });

  test('noise gives nothing, or a target that is in the header', () => {
    fc.assert(
      fc.property(madeOf('<', '>', '<a>', ';', ',', '"', '\\', ' ', '=', 'rel', ';rel=next'), (noise) => {
        const target = next(noise);
        return target === undefined || noise.includes(`<${target}>`);
      }),
      seeded,
    );
  });
});

describe('Retry-After', () => {
  test.each([
    ['120', 120_000],
    ['0', 0],
    ['2.5', 2500],
    ['9'.repeat(400), 86_400_000],
    ['Sun, 06 Nov 1994 08:50:37 GMT', 60_000],
    ['Sunday, 06-Nov-94 08:50:37 GMT', 60_000],
    ['Sun Nov  6 08:50:37 1994', 60_000],
    ['Sun, 06 Nov 1994 08:00:00 GMT', 0],
    ['-5', undefined],
    ['1e3', undefined],
    ['soon 5', undefined],
    ['', undefined],
  ])("%s, by the server's clock and in any zone", (value, expected) => {
    vi.stubEnv('TZ', 'Asia/Tokyo');
    onTestFinished(() => vi.unstubAllEnvs());
    expect(wait(value)).toBe(expected);
  });

  test('seconds and the date that they lead to agree', () => {
    fc.assert(
      fc.property(fc.nat(86_400), (seconds) => {
        expect(wait(String(seconds))).toBe(seconds * 1000);
        expect(wait(new Date(Date.parse(date) + seconds * 1000).toUTCString())).toBe(seconds * 1000);
      }),
      seeded,
    );
  });

  test('noise gives nothing, or a wait that a timer can hold', () => {
    const noise = madeOf('Sun, ', '06 Nov ', '1994', ' 08:50:37', ' GMT', '9', '0', '.', '-', 'e', ' ');
    fc.assert(
      fc.property(fc.oneof(noise, fc.string()), (value) => {
        const ms = wait(value);
        return ms === undefined || (Number.isInteger(ms) && ms >= 0 && ms <= 86_400_000);
      }),
      seeded,
    );
  });
});
