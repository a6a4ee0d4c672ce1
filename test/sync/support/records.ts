import { createHash } from 'node:crypto';

/** What the API behind the scripted server can do. Each ability is off unless asked for. */
export interface Abilities {
  pageSize?: number;
  /** Sends ETags, and honours If-Match and If-None-Match. */
  etags?: boolean;
  /** Keeps a `version` on each record, and answers 409 to an update that names another. */
  versions?: boolean;
  softDeletes?: boolean;
  /** Lists leave out the lines. */
  summaries?: boolean;
  /** Writes are answered without a body; a create with a Location unless this is 'keyless'. */
  emptyReplies?: boolean | 'keyless';
  /** How `updatedAt` is written, and how the `since` filter is read. */
  time?: { write(ms: number): string | number; read(text: string): number };
  /** The server's own changes to what it is sent. */
  rewrite?(record): object;
}

const ISO = { write: (ms) => new Date(ms).toISOString(), read: Date.parse };

/** An ordinary REST API in memory. Its clock moves only with a write, by a second, or when a test sets it. */
export class Records {
  now = Date.UTC(2026, 0, 15, 12);
  #tables = new Map();
  #changedAt = new WeakMap();
  #remembered = new Map();
  #lastId = new Map();
  #lastLineId = 0;

  constructor(readonly abilities: Abilities) {}

  #table(model) {
    if (!this.#tables.has(model)) this.#tables.set(model, new Map());
    return this.#tables.get(model);
  }

  all(model) {
    return [...this.#table(model).values()];
  }

  get(model, id) {
    return this.#table(model).get(String(id));
  }

  /** Another client's create. `at` dates it, as a late commit or a bulk import would. */
  add(model, fields, at?: number) {
    const id = fields.id ?? (this.#lastId.get(model) ?? 0) + 1;
    if (typeof id === 'number') this.#lastId.set(model, id);
    return this.edit(model, id, { ...fields, id }, at);
  }

  /** Another client's edit. */
  edit(model, id, fields, at?: number) {
    const { time = ISO, versions, rewrite } = this.abilities;
    if (at === undefined) this.now += 1000;
    const before = this.get(model, id);
    let record = { ...before, ...fields, updatedAt: time.write(at ?? this.now) };
    if (versions) record.version = (before?.version ?? 0) + 1;
    if (record.lines) record.lines = record.lines.map((line) => ({ id: ++this.#lastLineId, ...line }));
    record = { ...record, ...rewrite?.(record) };
    this.#table(model).set(String(id), record);
    this.#changedAt.set(record, at ?? this.now);
    return record;
  }

  /** Another client's delete. */
  remove(model, id) {
    if (this.abilities.softDeletes) this.edit(model, id, { deleted: true });
    else this.#table(model).delete(String(id));
  }

  serve(request) {
    const { method, model, id, headers, body } = request;
    if (id === undefined) return method === 'GET' ? this.#list(request) : this.#create(request);
    const record = this.get(model, id);
    if (!record || record.deleted) return { status: 404, body: {} };
    if (method === 'GET') return this.#tagged(200, record);
    if (this.abilities.etags && headers['if-match'] && headers['if-match'] !== etagOf(record))
      return { status: 412, body: {} };
    if (method === 'DELETE') {
      this.remove(model, id);
      return { status: 204 };
    }
    if (this.abilities.versions && body.version !== record.version) return { status: 409, body: {} };
    const edited = this.edit(model, id, body);
    return this.abilities.emptyReplies ? { status: 204 } : this.#tagged(200, edited);
  }

  #create({ model, headers, body }) {
    const key = headers['idempotency-key'];
    if (key && this.#remembered.has(key)) return this.#remembered.get(key);
    if (body.id !== undefined && this.get(model, body.id)) return { status: 409, body: {} };
    const record = this.add(model, body);
    const { emptyReplies } = this.abilities;
    const location = emptyReplies === 'keyless' ? {} : { location: `/${model}/${record.id}` };
    const reply = emptyReplies ? { status: 201, headers: location } : this.#tagged(201, record);
    this.#remembered.set(key, reply);
    return reply;
  }

  #list({ model, query, headers }) {
    const { pageSize = 1000, time = ISO, summaries } = this.abilities;
    const { since, status, offset = 0 } = query;
    const matching = this.all(model).filter(
      (record) =>
        (since === undefined || this.#changedAt.get(record) >= time.read(since)) &&
        (status === undefined || record.status === status),
    );
    const end = Number(offset) + pageSize;
    const page = matching.slice(Number(offset), end);
    const reply = this.#tagged(200, summaries ? page.map(({ lines, ...summary }) => summary) : page);
    if (reply.headers.etag && reply.headers.etag === headers['if-none-match']) return { status: 304 };
    reply.headers['x-total-count'] = String(matching.length);
    if (end < matching.length)
      reply.headers.link = `<?${new URLSearchParams({ ...query, offset: end })}>; rel="next"`;
    return reply;
  }

  #tagged(status, body) {
    const headers: Record<string, string> = this.abilities.etags ? { etag: etagOf(body) } : {};
    return { status, body, headers };
  }
}

const etagOf = (body) => `"${createHash('sha1').update(JSON.stringify(body)).digest('hex')}"`;
