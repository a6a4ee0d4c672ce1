import { HaversackError, invalidRecord, listIssues, nameRecord } from '../errors.js';
import type { Decoded } from '../model/codecs/converter.js';
import { indexName } from '../model/layout.js';
import { fingerprint } from '../model/schema/check-schema.js';
import type { ModelSpec } from '../model/spec.js';
import { digest } from '../value/hash.js';
import { type Flaw, findFlaw, type Limits } from '../value/inspect.js';
import type { Fields, JsonObject, Key } from '../value/json.js';
import type { IndexKey } from './database/format.js';
import { Entities } from './entities.js';
import { indexKeys } from './indexes/index-keys.js';

const INDEXES_PER_MODEL = 1000;

/** A model under its name in one cache. */
export class Table {
  readonly name: string;
  readonly spec: ModelSpec;
  readonly limits: Limits;
  readonly signature: string;
  readonly entities: Entities;
  /** From the head, once the store is open. */
  slot = 0;
  /** False while a tab with other indexes has had its say; queries then scan. */
  indexed = true;
  readOnly = false;
  /** One decoding serves validation, the index keys and the entity. */
  readonly #decoded = new WeakMap<JsonObject, Decoded>();

  constructor(name: string, spec: ModelSpec, limits: Limits) {
    this.name = name;
    this.spec = spec;
    this.limits = limits;
    this.entities = new Entities(spec);
    const { indexes, references, serverFields, key } = spec.layout;
    const targets = references.map(({ path, target }) => [path, target]);
    this.signature = digest(
      JSON.stringify([fingerprint(spec.schema), key, indexes.map(indexName), targets, serverFields]),
    );
  }

  indexId(position: number): number {
    return this.slot * INDEXES_PER_MODEL + position;
  }

  indexKeys(value: Fields): IndexKey[] {
    const keys: IndexKey[] = [];
    for (const [position, index] of this.spec.layout.indexes.entries())
      for (const key of indexKeys(value, this.indexId(position), index)) keys.push(key);
    return keys;
  }

  /** Shared, so not to be changed. */
  decoded(json: JsonObject): Decoded {
    let decoded = this.#decoded.get(json);
    if (!decoded) {
      decoded = this.spec.decode(json);
      this.#decoded.set(json, decoded);
    }
    return decoded;
  }

  /** A frozen entity that need not be the one that reads give. Undefined if the schema refuses `json`. */
  peek(json: JsonObject | null | undefined): Fields | undefined {
    const value = json ? this.decoded(json).value : undefined;
    return !value || Object.isFrozen(value) ? value : this.spec.seal(value);
  }

  /** Throws unless `json` may be stored. */
  check(json: JsonObject, key: Key | undefined): void {
    const flaw = findFlaw(json, this.limits);
    if (flaw) throw this.flawError(flaw, key);
    const { issues } = this.decoded(json);
    if (issues) throw invalidRecord(this.name, key, issues);
  }

  flawError({ code, path, message }: Flaw, key: Key | undefined): HaversackError {
    const issues = [{ path, message }];
    if (code === 'invalid') return invalidRecord(this.name, key, issues);
    const text = `${nameRecord(this.name, key)} is refused (${listIssues(issues)}). Shrink it, or raise \`limits\` in openCache.`;
    return new HaversackError('limit', text, { model: this.name, key, issues });
  }

  notFound(key: Key, advice = 'It was deleted, or has not been pulled yet.'): HaversackError {
    return new HaversackError('not-found', `${nameRecord(this.name, key)} is not in the cache. ${advice}`, {
      model: this.name,
      key,
    });
  }
}
