import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { paging } from '../../src/rest/index.js';
import { api, failureOf, rows, serve } from './harness.js';

const all = rows(7);
const from = (start) => all.slice(start, start + 3);
const queries = ({ requests }) => requests.map(({ query }) => String(query));
const unwrap = { list: (body) => body.data };
const linkTo = (url) => ({ link: `<${url}>; rel="next"` });

describe('every record is listed, though the server caps pages at 3', () => {
  test('link', async () => {
    const orders = await api(({ query }) => {
      const start = Number(query.get('at'));
      return { json: from(start), headers: start < 6 ? linkTo(`?at=${start + 3}`) : {} };
    });
    expect(await orders.listAll()).toEqual(all);
  });

  test('page, up to the first empty one', async () => {
    const style = paging.page({ first: 0, sizeParam: 'size' });
    const orders = await api(({ query }) => ({ json: from(query.get('page') * 3) }), { paging: style });
    expect(await orders.listAll()).toEqual(all);
    expect(queries(orders).map((query) => new URLSearchParams(query).get('page'))).toEqual([
      '0',
      '1',
      '2',
      '3',
    ]);
  });

  test('page, up to the total', async () => {
    const answer = ({ query }) => ({
      json: from((query.get('page') - 1) * 3),
      headers: { 'x-total-count': 7 },
    });
    const orders = await api(answer, { paging: paging.page({ sizeParam: 'size', size: 100 }) });
    expect(await orders.listAll()).toEqual(all);
    expect(orders.requests).toHaveLength(3);
    expect((await orders.list()).total).toBe(7);
  });

  test.each([404, 416])('offset, by the rows received, up to a %i', async (status) => {
    const answer = ({ query }) =>
      query.get('offset') >= 7 ? { status } : { json: from(Number(query.get('offset'))) };
    const orders = await api(answer, { paging: paging.offset(), params: { a: 1 } });
    expect(await orders.listAll()).toEqual(all);
    const pages = ['', '&offset=3', '&offset=6', '&offset=7'].map((end) => `a=1&limit=500${end}`);
    // A 404 is believed only if it comes again after the list has answered.
    expect(queries(orders)).toEqual(status === 404 ? [...pages, 'a=1&limit=1', pages[3]] : pages);
  });

  test('cursor, through an empty page', async () => {
    const pages = { null: [from(0), 'a&b'], 'a&b': [[], 0], 0: [all.slice(3), null] };
    const answer = ({ query }) => ({
      json: { data: pages[query.get('after')][0], after: pages[query.get('after')][1] },
    });
    const orders = await api(answer, {
      unwrap,
      paging: paging.cursor({ param: 'after', next: (body) => body.after }),
    });
    expect(await orders.listAll()).toEqual(all);
  });
});

describe('next links', () => {
  const twoPages =
    (next) =>
    ({ query }) => ({ json: { data: [], next: query.has('p') ? null : next } });

  test('give their query alone, exactly as spelt, so credentials stay on the origin', async () => {
    const elsewhere = await serve({ json: [] });
    const options = { unwrap, paging: paging.nextUrl(), params: { status: 'open' } };
    const orders = await api(twoPages(`${elsewhere.origin}/x?p=a%20b,c#top`), options);
    await orders.listAll();
    expect(orders.requests.map(({ url }) => url)).toEqual([
      '/api/orders?status=open',
      '/api/orders?p=a%20b,c',
    ]);
    expect(elsewhere.requests).toEqual([]);
  });

  test('keepParams puts back the filters that a link lost', async () => {
    const orders = await api(twoPages('/x?p=2'), {
      unwrap,
      paging: paging.nextUrl({ keepParams: true }),
      params: { status: ['a', 'b'] },
      changedSince: { param: 'since', field: 'updatedAt' },
    });
    await orders.listAll(5);
    expect(queries(orders)[1]).toBe('status=a&status=b&since=5&p=2');
  });

  test.each([
    ['/orders/page/2', {}],
    ['/orders/page/2?a=1', { a: 1 }],
  ])('that page by path (%s) fail, rather than end the list early', async (url, params) => {
    const orders = await api({ json: from(0), headers: linkTo(url) }, { params });
    await expect(orders.list()).rejects.toThrow('no new query');
  });

  test('that lead to a 404 fail, as does a 404 for the first page of any style', async () => {
    const linked = await api(({ query }) =>
      query.size ? { status: 404 } : { json: [], headers: linkTo('?p=2') },
    );
    expect(await failureOf(linked.listAll())).toMatchObject({ status: 404 });
    const numbered = await api({ status: 404 }, { paging: paging.page() });
    expect(await failureOf(numbered.list())).toMatchObject({ status: 404 });
  });

  test('end at a last page that links to itself, and are ignored by paging.none', async () => {
    const reply = { json: [{ id: 1 }], headers: linkTo('?p=2') };
    expect(await (await api(reply)).listAll()).toHaveLength(2);
    expect(await (await api(reply, { paging: paging.none() })).listAll()).toHaveLength(1);
  });
});

test('a probe asks for the smallest page', async () => {
  const orders = await api({ json: [] }, { paging: paging.offset() });
  await orders.probe();
  expect(queries(orders)).toEqual(['limit=1']);
});

describe('conditional lists', () => {
  const tagged =
    (extra = () => ({})) =>
    ({ headers }) => ({
      ...(headers['if-none-match'] === 'W/"a"' ? { status: 304 } : { json: all }),
      headers: { etag: 'W/"a"', ...extra() },
    });

  test('a 304 is unchanged, and every read tells caches to revalidate', async () => {
    const orders = await api(tagged());
    expect(await orders.list({ validator: (await orders.list()).validator })).toBe('unchanged');
    await orders.read().catch(() => {});
    expect(
      orders.requests.map(({ headers }) => [headers['cache-control'], headers['if-none-match']]),
    ).toEqual([
      ['no-cache', undefined],
      ['no-cache', 'W/"a"'],
      ['no-cache', undefined],
    ]);
  });

  test('a second page behind an unchanged first one is found', async () => {
    let headers = {};
    const orders = await api(tagged(() => headers));
    const { validator } = await orders.list();
    headers = linkTo('?p=2');
    const page = await orders.list({ validator });
    expect(page).toMatchObject({ records: all, next: expect.anything() });
    expect(page.validator).toBeUndefined();
  });

  test('a validator lasts an hour, for servers whose 304 hides that second page', async () => {
    const orders = await api(tagged());
    const { validator } = await orders.list();
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 3_600_001 });
    onTestFinished(() => vi.useRealTimers());
    expect((await orders.list({ validator })).records).toEqual(all);
  });

  test('a 304 that nobody asked for is an error', async () => {
    expect(await failureOf((await api({ status: 304 })).list())).toMatchObject({
      code: 'remote',
      status: 304,
    });
  });
});
