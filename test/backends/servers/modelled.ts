// Models of what each framework's documentation says, for machines that lack the real thing.
import { listenWith } from '../../rest/harness.js';

export const PAGE_CAP = 10;

class Table {
  #rows = new Map();
  #lastId = 0;
  get = (id) => this.#rows.get(Number(id));
  delete = (row) => this.#rows.delete(row.id);
  since = (time) =>
    [...this.#rows.values()].filter((row) => !time || Date.parse(row.updated_at) >= Date.parse(time));

  save(fields) {
    const row = { ...fields, id: fields.id ?? ++this.#lastId, updated_at: new Date().toISOString() };
    this.#rows.set(row.id, row);
    return row;
  }
}

export function serveTables(answer) {
  const tables = { orders: new Table(), customers: new Table() };
  return listenWith((request) => {
    const [, name, id] = request.path.split('/');
    return answer({ ...request, name, id, table: tables[name], tables });
  });
}

/** An API scaffold with optimistic locking: no paging, and bodies under the model's name. */
export const startRailsModel = () =>
  serveTables(({ method, name, id, table, query, json }) => {
    const row = table.get(id);
    if (id && !row) return { status: 404, json: { status: 404, error: 'Not Found' } };
    if (method === 'GET') return { json: row ?? table.since(query.get('updated_since')) };
    if (method === 'DELETE') return table.delete(row) && { status: 204 };
    const fields = json[name.slice(0, -1)];
    if (!fields) return { status: 400, json: { status: 400, error: 'Bad Request' } };
    if (fields.notes?.length > 2000) return { status: 422, json: { notes: ['is too long'] } };
    if (row && (fields.lock_version ?? row.lock_version) !== row.lock_version) {
      return { status: 409, json: { status: 409, error: 'Conflict' } };
    }
    const saved = table.save({ ...row, ...fields, lock_version: row ? row.lock_version + 1 : 0 });
    return { status: row ? 200 : 201, json: saved };
  });

/** API resources over `paginate()`, whose links lose the filters. */
export const startLaravelModel = () =>
  serveTables(({ method, path, id, table, query, headers, json }) => {
    const row = table.get(id);
    if (id && !row) return { status: 404, json: { message: 'No query results for model.' } };
    if (method === 'DELETE') return table.delete(row) && { status: 204 };
    if (method === 'GET' && row) return { json: { data: row } };
    if (method === 'GET') {
      const rows = table.since(query.get('updated_since'));
      const page = Number(query.get('page') ?? 1);
      const end = page * PAGE_CAP;
      const next = end < rows.length ? `http://${headers.host}${path}?page=${page + 1}` : null;
      return {
        json: { data: rows.slice(end - PAGE_CAP, end), links: { next }, meta: { total: rows.length } },
      };
    }
    const line = json.items?.findIndex(({ quantity }) => quantity > 10_000) ?? -1;
    if (line < 0) return { status: row ? 200 : 201, json: { data: table.save({ ...row, ...json }) } };
    if (headers.accept !== 'application/json') return { status: 302, headers: { location: '/' } };
    return {
      status: 422,
      json: { message: 'Invalid.', errors: { [`items.${line}.quantity`]: ['Too many.'] } },
    };
  });

/** Filters in the query, a silent `max-rows`, and writes that reach whatever rows match, be it all or none. */
export const startPostgrestModel = () =>
  serveTables(({ method, id, table, tables, query, headers, json }) => {
    if (id)
      return { status: 404, json: { code: 'PGRST125', message: 'Invalid path specified in request URL' } };
    const filters = [...query].filter(([name]) => !['order', 'limit', 'offset'].includes(name));
    if (filters.some(([, filter]) => !/^(eq|gte)\./.test(filter))) {
      return { status: 400, json: { code: 'PGRST100', message: 'failed to parse filter' } };
    }
    const passes = (value, filter) =>
      filter.startsWith('eq.') ? `eq.${value}` === filter : Date.parse(value) >= Date.parse(filter.slice(4));
    let rows = table.since().filter((row) => filters.every(([name, filter]) => passes(row[name], filter)));
    if (method === 'GET') {
      // Without `order`, PostgreSQL promises none.
      if (!query.has('order')) rows.sort((a, b) => b.updated_at.localeCompare(a.updated_at));
      const start = Number(query.get('offset'));
      rows = rows.slice(start, start + Math.min(query.get('limit') ?? PAGE_CAP, PAGE_CAP));
      const range = rows.length > 0 ? `${start}-${start + rows.length - 1}` : '*';
      return { json: rows, headers: { 'content-range': `${range}/*` } };
    }
    if (json?.customerId && !tables.customers.get(json.customerId)) {
      const details = `Key (customerId)=(${json.customerId}) is not present in table "customers".`;
      return {
        status: 409,
        json: { code: '23503', message: 'violates foreign key constraint', details, hint: null },
      };
    }
    if (method === 'DELETE') rows.forEach(table.delete);
    else rows = (method === 'POST' ? [{ version: 1 }] : rows).map((row) => table.save({ ...row, ...json }));
    if (headers.prefer !== 'return=representation') return { status: method === 'POST' ? 201 : 204 };
    return { status: method === 'POST' ? 201 : 200, json: rows };
  });
