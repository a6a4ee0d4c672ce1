import { HaversackError, invalidRecord, listIssues, nameRecord } from '../errors.js';
import type { Decoded } from '../model/codecs/converter.js';
import { indexName } from '../model/layout.js';
import { fingerprint } from '../model/schema/fingerprint.js';
import type { ModelSpec } from '../model/spec.js';
import { eraseDeleted } from '../record/moves/save.js';
import type { IndexKey, Row } from '../record/row.js';
import { digest } from '../value/hash.js';
import type { IsExempt } from '../value/ignored.js';
import { type Flaw, findFlaw, type Limits } from '../value/inspect.js';
import type { Fields, JsonObject, Key } from '../value/json.js';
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
  /** False once a tab with other indexes has written to the model. Queries then scan, until the next open. */
  indexed = true;
  readOnly = false;
  hasRemote = false;
  /** Where `onIgnored` takes the server's word for a write. The empty path stands for the whole record. */
  isExempt: IsExempt = () => true;
  /** One decoding serves validation, the index keys and the entity. So JSON must never change once it is decoded. */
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

  /** The top-level fields that `onIgnored` names. A write need not show in them, to be recognised on the server. */
  exemptFields(json: JsonObject): string[] {
    return this.isExempt('') ? [] : Object.keys(json).filter(this.isExempt);
  }

  indexId(position: number): number {
    return this.slot * INDEXES_PER_MODEL + position;
  }

  /** A record that has no valid value is in no index. */
  indexKeys(value: Fields | undefined): IndexKey[] {
    const keys: IndexKey[] = [];
    if (!value) return keys;
    for (const [position, index] of this.spec.layout.indexes.entries())
      for (const key of indexKeys(value, this.indexId(position), index)) keys.push(key);
    return keys;
  }

  /** Without a remote no delete is ever confirmed, so a deleted record's content would stay on disk for good. */
  forStoring(row: Row): Row {
    return this.hasRemote ? row : eraseDeleted(this.spec, row);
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
