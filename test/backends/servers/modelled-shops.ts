// Models of what the documentation of WooCommerce, Shopify and Spring Data REST says. None of them is the real server.
import { PAGE_CAP, serveTables } from './modelled.js';

/** The time in whole seconds, at an offset in hours from UTC, without a zone. */
const wallTime = (time, offset = 0) =>
  new Date(Date.parse(time) + offset * 3_600_000).toISOString().slice(0, 19);
const wholeSeconds = (time) => Date.parse(`${wallTime(time)}Z`);

const SITE_OFFSET = 2;
const WOO_LINES = ['line_items', 'shipping_lines', 'fee_lines'];

/** Times without a zone, an exclusive filter in the site's time, a trash, and lines that stay unless they are removed by name. */
export function startWooCommerceModel() {
  let lastLineId = 0;
  function mergeLines(stored = [], sent = []) {
    const lines = new Map(stored.map((line) => [line.id, line]));
    for (const line of sent) {
      const id = line.id ?? ++lastLineId;
      if (line.quantity === 0) lines.delete(id);
      else lines.set(id, { parent_name: null, ...lines.get(id), ...line, id });
    }
    return [...lines.values()];
  }
  const shown = ({ updated_at, ...row }) => ({
    ...row,
    date_modified: wallTime(updated_at, SITE_OFFSET),
    date_modified_gmt: wallTime(updated_at),
    _links: { self: [{ href: `/orders/${row.id}` }] },
  });
  const refusal = (status, code, data = {}) => ({
    status,
    json: { code, message: code, data: { status, ...data } },
  });

  return serveTables(({ method, path, id, table, query, headers, json }) => {
    const row = table.get(id);
    if (id && !row) return refusal(404, 'woocommerce_rest_invalid_id');
    if (method === 'GET' && row) return { json: shown(row) };
    if (method === 'DELETE')
      return row.status === 'trash'
        ? refusal(410, 'woocommerce_rest_already_trashed')
        : { json: shown(table.save({ ...row, status: 'trash' })) };
    if (method === 'GET') {
      if (Number(query.get('per_page')) > 100) return refusal(400, 'rest_invalid_param');
      const offset = query.get('dates_are_gmt') === 'true' ? 0 : SITE_OFFSET;
      // A time with a zone is turned into the site's time first, whatever it is then compared with.
      const asked = query.get('modified_after') ?? '';
      const after = asked.endsWith('Z') ? wallTime(asked, SITE_OFFSET) : asked;
      const rows = table
        .since()
        .filter((one) => one.status !== 'trash' && wallTime(one.updated_at, offset) > after);
      if (query.get('orderby') !== 'id' || query.get('order') !== 'asc') rows.reverse();
      const page = Number(query.get('page') ?? 1);
      query.set('page', page + 1);
      const link = page * PAGE_CAP < rows.length && {
        link: `<http://${headers.host}${path}?${query}>; rel="next"`,
      };
      return {
        json: rows.slice((page - 1) * PAGE_CAP, page * PAGE_CAP).map(shown),
        headers: { 'x-wp-total': rows.length, ...link },
      };
    }
    if (json.notes?.length > 2000)
      return refusal(400, 'rest_invalid_param', { params: { notes: 'notes is too long.' } });
    if (json.line_items?.some((line) => line.parent_name === null))
      return refusal(400, 'rest_invalid_param', {
        params: { line_items: 'parent_name is not of type string.' },
      });
    const lines = WOO_LINES.filter((name) => json[name]).map((name) => [
      name,
      mergeLines(row?.[name], json[name]),
    ]);
    return {
      status: row ? 200 : 201,
      json: shown(table.save({ ...row, ...json, ...Object.fromEntries(lines) })),
    };
  });
}

/** `.json` after every path, bodies under the model's name, and a `page_info` that no filter may join. */
export const startShopifyModel = () =>
  serveTables(({ method, path, tables, query, headers, json }) => {
    const [, name, id] = /^\/(\w+)(?:\/(\d+))?\.json$/.exec(path) ?? [];
    const [table, root] = [tables[name], name?.slice(0, -1)];
    const row = table?.get(id);
    if (!table || (id && !row)) return { status: 404, json: { errors: 'Not Found' } };
    const shown = (one) => ({ ...one, updated_at: `${wallTime(one.updated_at, -5)}-05:00` });
    if (method === 'DELETE') return table.delete(row) && { json: {} };
    if (method === 'GET' && row) return { json: { [root]: shown(row) } };
    if (method === 'GET') {
      const pageInfo = query.get('page_info');
      if (Number(query.get('limit')) > 250 || (pageInfo && query.size > 2))
        return { status: 400, json: { errors: { page_info: 'Invalid value.' } } };
      const place = pageInfo ? JSON.parse(Buffer.from(pageInfo, 'base64url')) : Object.fromEntries(query);
      const rows = table
        .since()
        .filter(
          (one) =>
            one.id > (place.after ?? 0) && (place.status === 'any' || (one.status ?? 'open') === 'open'),
        )
        .filter(
          (one) => !place.updated_at_min || wholeSeconds(one.updated_at) >= Date.parse(place.updated_at_min),
        );
      const next = Buffer.from(JSON.stringify({ ...place, after: rows[PAGE_CAP - 1]?.id })).toString(
        'base64url',
      );
      const link = `<http://${headers.host}${path}?limit=${query.get('limit')}&page_info=${next}>; rel="next"`;
      return {
        json: { [name]: rows.slice(0, PAGE_CAP).map(shown) },
        headers: rows.length > PAGE_CAP ? { link } : {},
      };
    }
    if (method === 'PATCH') return { status: 406 };
    const fields = json[root];
    if (!fields)
      return { status: 400, json: { errors: { [root]: 'Required parameter missing or invalid' } } };
    if (fields.notes?.length > 2000) return { status: 422, json: { errors: { notes: ['is too long'] } } };
    // The lines of an order cannot be edited here, and the attempt is not refused.
    const fixed = row?.line_items && { line_items: row.line_items };
    return { status: row ? 200 : 201, json: { [root]: shown(table.save({ ...row, ...fields, ...fixed })) } };
  });

/** HAL without ids, pages from 0, and `@Version` as an ETag. `updatedSince` stands for a Querydsl binding of the app's. */
export const startSpringModel = () =>
  serveTables(({ method, name, id, table, query, headers, json }) => {
    const row = table.get(id);
    if (id && !row) return { status: 404 };
    const shown = ({ id: key, version: _, ...fields }) => ({
      ...fields,
      _links: { self: { href: `http://${headers.host}/${name}/${key}{?projection}`, templated: true } },
    });
    const reply = (one, status = 200) => ({
      status,
      json: shown(one),
      headers: { etag: `"${one.version}"` },
    });
    if (method === 'GET' && row) return reply(row);
    if (method === 'GET') {
      const rows = table.since(query.get('updatedSince'));
      if (query.get('sort') !== 'id') rows.sort((a, b) => b.updated_at.localeCompare(a.updated_at));
      const number = Number(query.get('page'));
      const page = rows.slice(number * PAGE_CAP, (number + 1) * PAGE_CAP);
      const next =
        (number + 1) * PAGE_CAP < rows.length ? { href: `/${name}?page=${number + 1}{&sort}` } : undefined;
      const _embedded = page.length > 0 ? { [name]: page.map(shown) } : undefined;
      return {
        json: { _embedded, _links: { next }, page: { number, size: PAGE_CAP, totalElements: rows.length } },
      };
    }
    if (row && (headers['if-match'] ?? `"${row.version}"`) !== `"${row.version}"`) return { status: 412 };
    if (method === 'DELETE') return table.delete(row) && { status: 204 };
    const line = json.items?.findIndex(({ quantity }) => quantity > 10_000) ?? -1;
    if (line >= 0)
      return {
        status: 400,
        json: { errors: [{ entity: 'Order', property: `items[${line}].quantity`, message: 'Too many' }] },
      };
    return reply(table.save({ ...row, ...json, version: row ? row.version + 1 : 0 }), row ? 200 : 201);
  });
