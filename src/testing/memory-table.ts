import { HaversackError, type Issue, invalidRecord, nameRecord } from '../errors.js';
import type { ModelSpec } from '../model/spec.js';
import type { Refusal } from '../record/state.js';
import type { Endpoint, Outcome, Write } from '../sync/remote.js';
import { type JsonObject, type Key, withFields } from '../value/json.js';

/** What would arrive over a network: a copy, with nothing in it that JSON cannot hold. */
const overTheWire = <T>(value: T): T => JSON.parse(JSON.stringify(value));

const refusal = (status: number, issues: readonly Issue[] = []): Refusal => ({ status, body: null, issues });

/** The untyped implementation of `RemoteRecords`, which documents it, and the endpoint over those records. */
export class MemoryTable {
  readonly #name: string;
  readonly #spec: ModelSpec;
  readonly #records = new Map<Key, JsonObject>();
  readonly #refusals: Refusal[] = [];
  /** Never goes back, since a server does not give a deleted record's key to another. */
  #highestKey = 0;

  constructor(name: string, spec: ModelSpec) {
    this.#name = name;
    this.#spec = spec;
  }

  all(): JsonObject[] {
    return overTheWire([...this.#records.values()]);
  }

  get(key: Key): JsonObject | undefined {
    const record = this.#records.get(key);
    return record && overTheWire(record);
  }

  put(record: JsonObject): void {
    const key = this.#spec.keyOf(record ?? {});
    if (key === undefined)
      throw invalidRecord(this.#name, key, [{ path: this.#spec.layout.key, message: 'A key is needed' }]);
    if (Number.isSafeInteger(Number(key))) this.#highestKey = Math.max(this.#highestKey, Number(key));
    this.#records.set(key, overTheWire(record));
  }

  update(key: Key, fields: JsonObject): void {
    const record = this.#records.get(key);
    if (!record) {
      const message = `${nameRecord(this.#name, key)} is not on the server. Sync first, or add it with put().`;
      throw new HaversackError('not-found', message, { model: this.#name, key });
    }
    this.put({ ...record, ...fields, [this.#spec.layout.key]: key });
  }

  delete(key: Key): void {
    this.#records.delete(key);
  }

  rejectNext({ status = 422, issues }: Partial<Refusal> = {}): void {
    this.#refusals.push(overTheWire(refusal(status, issues)));
  }

  /** `reach` throws while the server is out of reach. */
  endpoint(reach: () => void): Endpoint {
    const answer = async <T>(reply: () => T) => {
      reach();
      return reply();
    };
    return {
      policy: {
        readOnly: false,
        pull: true,
        detail: false,
        scope: () => this.#name,
        concurrency: 'refetch',
        onConflict: 'ask',
        onIgnored: 'reject',
        acceptedTtlMs: 0,
      },
      list: () => answer(() => ({ records: this.all(), total: this.#records.size })),
      read: (key) =>
        answer(() => {
          const record = this.get(key);
          return record ? { record } : null;
        }),
      probe: () => answer(() => {}),
      proveUp: () => answer(() => {}),
      prepare: (write) => JSON.stringify(write),
      send: (request) => answer(() => this.#write(JSON.parse(String(request)))),
    };
  }

  #write({ op, key: given, dto = {}, fields }: Write): Outcome {
    const refused = this.#refusals.shift();
    if (refused) return { kind: 'refused', ...refused };
    const { key: field, keyType } = this.#spec.layout;
    const next = this.#highestKey + 1;
    const key = given ?? (keyType === 'string' ? String(next) : next);
    const current = this.#records.get(key);
    if (op === 'delete') this.delete(key);
    else if (op === 'create') {
      if (current) return { kind: 'refused', ...refusal(409, [{ path: field, message: 'Already taken' }]) };
      this.put({ ...dto, [field]: key });
    } else if (current) this.put(withFields(current, dto, fields));
    else return { kind: 'stale', ...refusal(404) };
    return { kind: 'done', status: 200, record: this.get(key) };
  }
}
