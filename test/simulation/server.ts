import { EPOCH, now } from './loop.js';
import { LISTS, MODEL_NAMES, referencesOf, type TableName } from './models.js';
import { isInScope, lessIgnored, MAX_LAG_MS, misleading } from './quirks.js';
import type { Scenario } from './scenario.js';

// biome-ignore lint/suspicious/noExplicitAny: the server and the oracle handle all models alike
export type Data = Record<string, any>;

export interface Call {
  readonly method: string;
  readonly url: URL;
  readonly headers: Headers;
  readonly body?: Data;
}

export interface Answer {
  readonly status: number;
  readonly headers?: Record<string, string>;
  readonly body?: unknown;
  /** What the call did to a record. */
  readonly change?: { model: TableName; before?: Data; after?: Data };
  /** The other seat that had the label which the call asked for. */
  readonly holder?: Data;
}

/** An ordinary REST API in memory. It shares no code with the library, and never changes a record in place. */
export class Server {
  readonly #scenario: Scenario;
  readonly #tables = new Map([...MODEL_NAMES, 'seats'].map((model) => [model, new Map<string, Data>()]));
  readonly #answered = new Map<string, Answer>();
  /** By model and key, each version with the time from which reads see it. Undefined stands for a hard delete. */
  readonly #history = new Map(
    [...this.#tables.keys()].map((model) => [model, new Map<string, [number, Data?][]>()]),
  );
  #lastId = 0;
  #lastVersion = 0;

  constructor(scenario: Scenario) {
    this.#scenario = scenario;
  }

  records(model: TableName) {
    return [...this.#tables.get(model).values()].filter((record) => !record.deleted);
  }

  find(model: TableName, key: unknown) {
    const record = this.#tables.get(model).get(String(key));
    return record?.deleted ? undefined : record;
  }

  /** A seat that has this label, other than the one under `exceptKey`. */
  seatWith(label: string, exceptKey: unknown) {
    return this.records('seats').find((seat) => seat.label === label && seat.id !== exceptKey);
  }

  /** Whether some write is still hidden from reads. */
  get isLagging() {
    return [...this.#history.values()].some((table) =>
      [...table.values()].some((versions) => versions.at(-1)[0] > now),
    );
  }

  handle(call: Call): Answer {
    return misleading(this.#scenario.quirks, call, this.#answer(call));
  }

  #answer(call: Call): Answer {
    const [, model, key] = call.url.pathname.split('/') as [string, TableName, string?];
    if (call.method === 'POST') return this.#createOnce(model, call);
    if (key === undefined) return this.#list(model, call.url.searchParams);
    const record = call.method === 'GET' ? this.#readable(model, key) : this.find(model, key);
    if (!record || record.deleted) return { status: 404 };
    if (call.method === 'GET') return { status: 200, body: record, headers: this.#etag(record) };

    const { concurrency, softDeletes } = this.#scenario;
    if (concurrency === 'etag' && call.headers.get('if-match') !== this.#etag(record).etag)
      return { status: 412 };
    const version = Number(call.body?.version ?? call.url.searchParams.get('version'));
    if (concurrency === 'version' && version !== record.version) return { status: 409 };
    if (call.method !== 'DELETE') return this.#write(model, record, this.#updated(record, call));
    if (this.#scenario.foreignKeys && this.#isReferredTo(model, record)) return { status: 422 };
    if (softDeletes) this.#store(model, { ...record, deleted: true });
    else {
      this.#tables.get(model).delete(key);
      this.#publish(model, key, undefined);
    }
    return { status: 204, change: { model, before: record } };
  }

  #list(model: TableName, query: URLSearchParams): Answer {
    const [since, after] = [query.get('since') ?? '', query.get('after') ?? ''];
    const place = (record: Data) => String(record.id).padStart(36, '0');
    const rest = [...this.#history.get(model).keys()]
      .flatMap((key) => this.#readable(model, key) ?? [])
      .filter((record) => isInScope(this.#scenario.quirks, record))
      .filter((record) => record.updatedAt >= since && place(record) > after)
      .sort((a, b) => (place(a) < place(b) ? -1 : 1));
    const body = rest.slice(0, this.#scenario.pageSize);
    if (body.length === rest.length) return { status: 200, body };
    const next = new URLSearchParams({ since, after: place(body.at(-1)) });
    return { status: 200, body, headers: { link: `</${model}?${next}>; rel="next"` } };
  }

  #createOnce(model: TableName, call: Call): Answer {
    const { headers, body } = call;
    const token = headers.get('idempotency-key');
    const earlier = this.#answered.get(token);
    if (earlier) return earlier;
    if (model === 'products' && this.find(model, body.id)) return { status: 409 };
    const answer = this.#write(model, undefined, { ...body, id: body.id ?? ++this.#lastId });
    if (token)
      this.#answered.set(token, {
        ...misleading(this.#scenario.quirks, call, answer),
        change: undefined,
        holder: undefined,
      });
    return answer;
  }

  #updated(record: Data, { method, headers, body }: Call) {
    if (method === 'PUT') return { ...body, id: record.id };
    const deep = headers.get('content-type') === 'application/merge-patch+json' && body.address;
    return { ...record, ...body, ...(deep && { address: { ...record.address, ...body.address } }) };
  }

  #write(model: TableName, before: Data | undefined, fields: Data): Answer {
    const { duplicates } = this.#scenario;
    const holder = model === 'seats' ? this.seatWith(fields.label, fields.id) : undefined;
    if (!holder || duplicates === 'allowed') return { ...this.#save(model, before, fields), holder };
    if (before || duplicates === 'refused') return { status: 422, body: { label: ['Is taken'] }, holder };
    return {
      status: duplicates === 'found200' ? 200 : 201,
      body: holder,
      headers: this.#etag(holder),
      holder,
    };
  }

  #save(model: TableName, before: Data | undefined, fields: Data): Answer {
    const { foreignKeys, replies } = this.#scenario;
    if (/^refused/i.test(fields.title)) return { status: 422, body: { title: ['Not allowed'] } };
    if (foreignKeys && referencesOf(fields).some(([target, key]) => !this.find(target, key)))
      return { status: 422, body: { message: 'No such record' } };
    const after = this.#store(model, this.#normalised(lessIgnored(this.#scenario.quirks, before, fields)));
    const change = { model, before, after };
    if (replies === 'record')
      return { status: before ? 200 : 201, body: after, headers: this.#etag(after), change };
    if (before || replies === 'keyless') return { status: 204, change };
    return { status: 201, headers: { location: `/${model}/${after.id}` }, change };
  }

  #normalised(fields: Data) {
    const { normalises } = this.#scenario;
    const { '@context': _annotation, ...record }: Data = structuredClone(fields);
    if (record.items) record.extras ??= [];
    for (const line of record.extras ?? []) line.id ??= ++this.#lastId;
    if (record.memo === null) delete record.memo;
    if (normalises === 'no') return record;
    for (const part of [record, ...LISTS.flatMap((list) => record[list] ?? [])]) {
      if (part.price !== undefined) part.price = Number(part.price).toFixed(2);
      part.tenant = 'main';
    }
    if (record.items) record.memo ??= null;
    if (normalises === 'rewrites' && record.title) record.title = record.title.toUpperCase();
    return record;
  }

  #store(model: TableName, fields: Data) {
    const step = this.#scenario.timestampStepMs;
    const updatedAt = new Date(EPOCH + Math.floor(now / step) * step).toISOString();
    const record: Data = { ...fields, updatedAt, version: ++this.#lastVersion };
    this.#tables.get(model).set(String(record.id), record);
    this.#publish(model, String(record.id), record);
    return record;
  }

  #publish(model: TableName, key: string, record: Data | undefined) {
    const { delays } = this.#scenario.quirks;
    const isLate = delays === 'replica' || (delays === 'queue' && model === 'orders');
    const history = this.#history.get(model);
    history.set(key, [...(history.get(key) ?? []), [now + (isLate ? MAX_LAG_MS : 0), record]]);
  }

  #readable(model: TableName, key: string) {
    return this.#history
      .get(model)
      .get(key)
      ?.findLast(([from]) => from <= now)?.[1];
  }

  #etag(record: Data): Record<string, string> {
    return this.#scenario.concurrency === 'etag' ? { etag: `"${record.version}"` } : {};
  }

  #isReferredTo(model: TableName, record: Data) {
    return this.records('orders').some(
      (order) =>
        order !== record &&
        referencesOf(order).some(([target, key]) => target === model && key === record.id),
    );
  }
}
